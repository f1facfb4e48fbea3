import gzip
import io
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from spsbox.tables import ReadOptions, open_table, source

NIST = Path(__file__).parents[3] / "shared" / "data" / "nist"
XY = [[1.5, -2.0], [1234.5, 0.25]]


@pytest.fixture
def table(tmp_path):
    def make(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(path, ReadOptions(**options))

    return make


def values(table):
    return table.read(table.columns).values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n1.5,-2\n1234.5,.25",
        "x;y\r1,5;−2\r1.234,5;0,25\r",
        "x\ty\r\n1,5\t-2,0\n1\u202f234,5\t,25\r\n",
        "  x   y\n 1.5D0\t-2.\n 0.12345d+04   25E-2  \n",
        "x y\n1,5 -2\n1234,5 0,25\n",
        "x|y\n1.5|-2\n1'234.5|0.25\n",
        '"x", "y" \n "1.5" , -2\n"1,234.5","0.25"\n',
        'x,y\n"1,5",-2\n"1234,5","0,25"\n',
        "sep=;\nx;y\n1.5;-2\n1234.5;0.25\n",
        "A title, with; all\tsorts\nExported 2024\n\nx,y\n\n1.5,-2\n , \n# remark\n1234.5,0.25\n,\n",
        "Title,,\nYear,2024,\n,,\nx,y,\n1.5,-2,\n1234.5,0.25,\n",
        'A 5" disk\n"unclosed\nx,y\n1.5,-2\n1234.5,0.25\n',
        "inputs,\nx,y\n[m],[s]\n1.5,-2\n1234.5,0.25\n",
        "x,y\n1.5,-2,\n1234.5,0.25,\n",
        ",x,y\n0,1.5,-2\n1,1234.5,0.25\n",
        '"x" "y"\n"1" 1.5 -2\n"2" 1234.5 0.25\n',
        "     x     y\n0  1.5  -2\n1  1234.5  0.25\n",
        "# x y\n1.5 -2\n1234.5 0.25\n",
        "```csv\nx,y\n1.5,-2\n1234.5,0.25\n```\n",
        "x,y\n１．５,-2\n1234.5,0.25\n\x1a",
        *("x,y\n1.5,−2\n1234.5,.25\n".encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        "x;y\n1,5;–2\n1\u00a0234,5;0,25\n".encode("cp1252"),
        gzip.compress("x,y\n1.5,-2\n1234.5,.25\n".encode("utf-16"), mtime=0),
    ],
)
def test_untidy_file_reads_as_the_clean_one(table, content):
    opened = table(content)
    assert opened.columns == ("x", "y")
    assert values(opened) == XY


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1,-1,+1\n", {}, [[1, -1, 1]]),
        ("7", {}, [[7]]),
        ("air temp\n1.5\n\n2\n", {}, [[1.5], [2]]),
        ("x;\n1,5;\n2;\n", {}, [[1.5], [2]]),
        ("Title\n1,2,3\n4,5,6\n", {}, [[1, 2, 3], [4, 5, 6]]),
        ("# a, b; c\n100 200\n300 400\n", {}, [[100, 200], [300, 400]]),
        ("\t100 200\n\t300 400\n", {}, [[100, 200], [300, 400]]),
        ("1,5 2,5\n3,5 4,5\n", {}, [[1.5, 2.5], [3.5, 4.5]]),
        (",0,1\n0,.5,.25\n1,2,3\n", {}, [[0.5, 0.25], [2, 3]]),
        ("x y\n1 0.1234-101\n", {}, [[1, 0.1234e-101]]),
        ("x,y\n1.234,2.345\n", {}, [[1.234, 2.345]]),
        ('x,y\n"1,234",2.5\n', {}, [[1234, 2.5]]),
        ("x;y\n1.234;2,5\n", {}, [[1234, 2.5]]),
        ("x;y\n1,234;2\n", {"decimal": "comma"}, [[1.234, 2]]),
        ("x;y\n1,234;2\n", {"decimal": "."}, [[1234, 2]]),
        ("x\n1,5\n2,5\n", {"decimal": ","}, [[1.5], [2.5]]),
        ("x\n1,5\n2,5\n", {"delimiter": "comma"}, [[1, 5], [2, 5]]),
        ("Title,,\ny,1,2\n3,4,5\n", {"header": True}, [[3, 4, 5]]),
        ("# x y\n1 2\n3 4\n", {"header": True}, [[1, 2], [3, 4]]),
        ("0,1\n.5,.25\n", {"header": False}, [[0, 1], [0.5, 0.25]]),
        ("9,9\n\n1,2\n", {"skip": 2}, [[1, 2]]),
    ],
)
def test_values(table, content, options, expected):
    assert values(table(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data rows"),
        ("x,y\n", "no data rows"),
        ("x,y\n\n1,2\n3,\n", "line 4, column 'y': the value is missing; --drop-missing"),
        ("x,y\n1,2\nabc,def\n3,4\n", "line 3, column 'x': 'abc' is not a number"),
        ("x,y\nabc,2\n3,4\n", "line 2, column 'x'"),
        ("x,y\n1,\nabc,def\n3,4\n", "line 2, column 'y'"),
        ("x,y\n#N/A,2\n3,4\n", "line 2, column 'x'"),
        ("NA,2\n3,4\n", "line 1, column 'x1'"),
        ("x,y\n1,2\n10²,1_0\n", "not a number"),
        ("x,y\n1,2\n2024-123,1\n", "not a number"),
        ("y,1,2\n3,4,5\n", "names or data.*--header"),
        ("1kg,2kg\n3,4\n", "names or data"),
        ("land,2019,2020\na,1.5,2.5\n", "names or data"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 1.*2 field.*have 4"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1.*--skip 1"),
        ("x;y\n1;2\n3,4\n5,6\n7,8\n", "--delimiter"),
        ("a,b\n1,2\n\nx,y,z\n1,2,3\n4,5,6\n", "line 2.*--skip"),
        ("x,y,z\n1,2,3\n4,5\n6,7,8\n", "line 3.*2 field"),
        ("x\n1,5\n2,5\n", "--decimal comma or --delimiter comma"),
        ("x,y\n3 km,4 km\n5 km,6 km\n", "line 2, column 'x': '3 km' is not a number"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (gzip.compress(b"x,y\n1,2\n" * 99, mtime=0)[:-9], "incomplete gzip"),
        ("x,y\n1,2\n".encode("utf-16")[:-1], "--encoding"),
    ],
)
def test_refusal_names_the_cause(table, content, message):
    with pytest.raises(ValueError, match=message):
        values(table(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;y\n1;2\n1,234;2\n", "line 3, column 'x'.*1234 with a decimal point.*--decimal"),
        ("x;y\n1;2\n1.234;2\n", "--decimal"),
        ('x,y\n1.234,2\n"1,234",2\n', "--decimal"),
        ("x;y\n1,5;2\n1.5;2\n", "line 3.*needs a decimal point"),
        ("x,y\n1,2\n1e400,2\n", "line 3.*largest double"),
        ("x,y\n2024-01-15,2\n2024-01-16,3\n", "line 2, column 'x'.*a date"),
        ("x,y\n1,2\n3,4\n5,6,7\n", "line 4.*3 field"),
        ("x,y\n1,2\n3,4\n5;6\n", "delimiter changes"),
        ('x,y,z\n1,2,"\n3,4,"\n5,6,7\n', "line 2: a quote opens"),
        ("x,y\n1,\n,2\n", "no row is left"),
    ],
)
def test_drop_missing_hides_no_misread(table, content, message):
    with pytest.raises(ValueError, match=message):
        table(content, drop_missing=True).read(["x", "y"])


def test_drop_missing_counts_and_marks_rows(table):
    opened = table("x,y,g\n1,2,a\n\nNA,2,a\n3,text,a\n4,5,\n6\n7,8, b \n", drop_missing=True)
    chunk = opened.read(["x", "y"], ["g"])
    assert chunk.values.tolist() == [[1, 2], [7, 8]]
    assert chunk.labels["g"].tolist() == ["a", "b"]
    assert chunk.kept.tolist() == [True, False, False, False, False, True]
    assert opened.dropped == 4
    assert "dropped 4 of 6 rows" in opened.notes[-1]


def test_unused_columns_hold_anything(table):
    content = 'x,note,y\n1.5,"two\n\n# lines, ""quoted""",-2\n1234.5,5" 1;2 \x07,0.25\n'
    assert table(content).read(["x", "y"]).values.tolist() == XY


@pytest.mark.parametrize(
    ("content", "rows", "note"),
    [
        ("x,y\n1,2\n#3,4\n", [[2]], "skipped"),
        ("id,y\na,2\n#3,4\n", [[2], [4]], "read as data"),
        ("id,y\n#1,2\n#3,4\n", [[2], [4]], "read as data"),
        ("#1,2\na,4\n", [[2], [4]], "read as data"),
        ("id,y\na,2\nTotal,2\n", [[2], [2]], "summary"),
        ("x\ty\n1\t1.234\n", [[1.234]], "--decimal comma"),
    ],
)
def test_assumptions_are_told(table, content, rows, note):
    opened = table(content)
    assert opened.read(["2"]).values.tolist() == rows
    assert note in opened.notes[-1]


@pytest.mark.parametrize(
    "content", ["from,to\nn 1,n 2\nn 2,n 3\n", "n 1,n 2\nn 2,n 3\n", '"n 1" "n 2"\n"n 2" "n 3"\n']
)
def test_edges_between_named_nodes(table, content):
    labels = table(content).read([], ["1", "2"]).labels
    assert [labels[name].tolist() for name in "12"] == [["n 1", "n 2"], ["n 2", "n 3"]]


def test_find(table):
    opened = table("Temp,temp,East Km,1,a,a\n1,2,3,4,5,6\n", header=True)
    assert [opened.find(name) for name in ("temp", "east_km", "1", "3")] == [
        "temp",
        "East Km",
        "1",
        "East Km",
    ]
    assert opened.read(["6", "a[5]"]).values.tolist() == [[6, 5]]
    for name, message in [("TEMP", "Temp, temp"), ("a", r"a\[5\], a\[6\]"), ("est km", "mean 'East Km'")]:
        with pytest.raises(ValueError, match=message):
            opened.find(name)


def test_messages_hold_no_control_codes(table):
    with pytest.raises(ValueError, match=r"a\\x1b\[2J") as error:
        values(table("a\x1b[2J,y\n1,2\n\u202eb,3\n"))
    assert str(error.value).isprintable()


@pytest.mark.parametrize(
    ("name", "encoding", "given"),
    [("größe", "cp1252", None), ("температура воздуха", "cp1251", None), ("łódź", "cp1250", "cp1250")],
)
def test_code_pages(table, name, encoding, given):
    assert table(f"{name},y\n1,2\n".encode(encoding), encoding=given).columns == (name, "y")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input(monkeypatch, pack):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(b"x,y\n1.5,-2\n1234.5,.25\n"))))
    opened = open_table("-")
    assert values(opened) == XY
    with pytest.raises(ValueError, match="only once"):
        values(opened)


def test_line_length_limit(table):
    line = "1," + "a" * (source.MAX_LINE - 2)
    assert table(f"x,y\n{line}\n{line}\n").read(["x"]).values.tolist() == [[1], [1]]
    with pytest.raises(ValueError, match="limit of 1,000,000 characters"):
        table(f"x,y\n{line}a\n")


@pytest.mark.parametrize(
    "options", [{"skip": -1}, {"delimiter": "ab"}, {"decimal": "x"}, {"encoding": "hex"}, {"sheet": "a"}]
)
def test_bad_options(table, options):
    with pytest.raises(ValueError, match=f"--{next(iter(options))}"):
        table("x,y\n1,2\n", **options)


def test_options_pickle():
    options = ReadOptions(delimiter="tab", decimal="comma")
    assert pickle.loads(pickle.dumps(options)) == ReadOptions(delimiter="\t", decimal=",")


@pytest.mark.skipif(not NIST.is_dir(), reason="the NIST files are not beside the repository")
@pytest.mark.parametrize("skip", [0, 59, 60])
def test_nist_files_load_as_published(skip):
    paths = sorted(NIST.glob("*.dat"))
    assert paths
    for path in paths:
        opened = open_table(path, ReadOptions(skip=skip))
        assert opened.columns[0] == ("x1" if skip == 60 else "y")
        assert values(opened) == np.loadtxt(path, skiprows=60).tolist()
