"""Files longer than the part that is inspected, with blocks made small so that polars reads most of them."""

import platform
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from spsbox.tables import ReadOptions, bulk, open_table, source, text


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "FIRST_BLOCK", 200)
    monkeypatch.setattr(source, "BLOCK", 500)
    monkeypatch.setattr(text, "_BULK_FROM", 300)

    def make(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode("cp1252"))
        return open_table(tmp_path / "t.csv", ReadOptions(**options))

    return make


@pytest.mark.parametrize(
    "row", ["{},{}.5,a.b", "{};{},5;a.b;;", "  {}   {}.5 a.b ", '"{}","{}.5","a.b"', "{}, {}.5, a.b"]
)
def test_plain_lines_go_through_polars(table, monkeypatch, row):
    read, parse = [], bulk.parse_plain_lines
    monkeypatch.setattr(bulk, "parse_plain_lines", lambda *args: read.append(parse(*args)) or read[-1])
    opened = table("".join(row.format(i, i) + "\n" for i in range(500)))
    for _ in range(2):
        chunk = opened.read(["x2", "x1"], ["x3"])
        assert chunk.values.tolist() == [[i + 0.5, i] for i in range(500)]
        assert set(chunk.labels["x3"]) == {"a.b"}
    assert sum(kept.sum() for *_, kept in read) > 800


@pytest.mark.parametrize(
    ("usual", "late", "message"),
    [
        ("1.5;2", "1,5;2", "needs a decimal comma"),
        ("1,5;2", "1.5;2", "needs a decimal point"),
        ("1,5;2", "1,;2", "not a number"),
        ("1;2", "1.234;2", "--decimal"),
        ("1;2", "1,234;2", "--decimal"),
        ("1.5;2", "1.5;2;3", "3 field"),
        ("1.5;2", "1.5", "1 field"),
        ("1.5;2", "1e999;2", "largest double"),
        ("1.5;2", "nan;2", "missing"),
        ("1.5;2", "x;y", "not a number"),
    ],
)
def test_late_change_is_refused_with_its_line(table, usual, late, message):
    rows = f"{usual}\n" * 300
    with pytest.raises(ValueError, match=f"line 603.*{message}"):
        table(f"x;y\n{rows}\n{rows}{late}\n{rows}").read(["x", "y"])


def test_late_decimal_comma_and_accent(table):
    chunk = table("x;g\n" + "1;a\n" * 400 + "2,5;é\n" * 400).read(["x"], ["g"])
    assert chunk.values[:, 0].tolist() == [1] * 400 + [2.5] * 400
    assert chunk.labels["g"][-1] == "é"


def test_quoted_line_breaks_across_blocks(table):
    chunk = table("x,note\n" + "".join(f'{i},"a\nb, c\n\nd"\n' for i in range(400))).read(["x"])
    assert chunk.values[:, 0].tolist() == list(range(400))


def test_skip_beyond_the_first_block(table):
    opened = table("junk\n" * 999 + "x,y\n1,2\n3,oops\n", skip=999)
    for _ in range(2):
        with pytest.raises(ValueError, match="line 1002"):
            opened.read(["x", "y"])


def test_wide_sign_file(tmp_path):
    signs = np.random.default_rng(0).choice([-1, 1], size=(150, 3000))
    np.savetxt(tmp_path / "signs", signs, fmt="%+d")
    opened = open_table(tmp_path / "signs")
    assert np.array_equal(opened.read(opened.columns).values, signs)


def test_small_file_needs_no_polars(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n1,2\n")
    code = "import sys, spsbox.tables as t; t.open_table('t.csv').read(['x']); exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


READ_IN_ODD_MODE = """
import ctypes, sys
import numpy as np
from spsbox.tables import fpu, open_table
libc, env = ctypes.CDLL(None), (ctypes.c_uint32 * 8)()
libc.fegetenv(env)
env[7] |= 0x8040  # MXCSR: flush subnormal results and operands to zero
libc.fesetenv(env)
libc.fesetround(0x800)  # upward
if sys.argv[1] == "polars first":
    import polars
    polars.read_csv(b"x\\n1.5\\n")  # its threads now keep this mode
for name in ("t.csv", "t.xlsx", "t.npy"):
    np.save(name + ".out", open_table(name).read(["1"]).values[:, 0])
assert not fpu.is_default() and libc.fegetround() == 0x800
"""


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="sets x86 registers")
@pytest.mark.parametrize("order", ["polars first", "reader first"])
def test_nearest_double_when_rounding_upward_and_flushing(tmp_path, order):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    rng = np.random.default_rng(1)
    cells = [f"{x:.{rng.integers(1, 20)}f}" for x in rng.normal(size=40_000)]
    cells[::100] = [f"{x:.5f}e-{rng.integers(300, 325)}" for x in rng.normal(size=400)]
    nearest = [float(Fraction(cell)) for cell in cells]
    (tmp_path / "t.csv").write_text("x\n" + "\n".join(cells))
    short = [round(x, 6) for x in nearest[:200]]
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet().write_column(0, 0, short)
    np.save(tmp_path / "t.npy", np.array([2.0**-140], np.float32))
    subprocess.run([sys.executable, "-c", READ_IN_ODD_MODE, order], cwd=tmp_path, check=True)
    assert np.load(tmp_path / "t.csv.out.npy").tolist() == nearest
    assert np.load(tmp_path / "t.xlsx.out.npy").tolist() == short
    assert np.load(tmp_path / "t.npy.out.npy").tolist() == [2.0**-140]
