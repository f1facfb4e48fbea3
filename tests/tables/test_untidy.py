"""Files as instruments, spreadsheets and statistics programs write them give the clean table, or a note."""

import re
import zipfile
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from spsbox.notes import Kind
from spsbox.tables import ReadOptions, open_table, source, text

A = [6.0, 8.2, 7.2, 2.8, 3.4, 8.0, 1.0, 7.6]
Y = [-1.97, 4.6, 4.74, -8.19, 1.94, 12.19, -7.32, 12.48]
CLEAN = np.column_stack([A, Y]).tolist()


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def rows(form, only=range(8)):
    return "".join(form.format(a=A[i], y=Y[i], i=i, n=i + 1) + "\n" for i in only)


def opened(content, **options):
    with open("t", "w", encoding="utf-8") as file:
        file.write(content)
    return open_table("t", ReadOptions(**options))


def read(table, columns=("a", "y")):
    """The values, and all notes as one text."""
    values = table.read(columns).values.tolist()
    assert all(note.kind == Kind.DATA for note in table.notes)
    return values, " ".join(table.notes)


@pytest.mark.parametrize(
    "content",
    [
        '"TOA5","p","CR","7","x"\n"TS","a","y"\n"TS","degC","mm"\n"","Avg","Avg"\n'
        + rows('"2024-03-0{n}",{a},{y}'),
        "Hill farm\n  year a y\n   degC mm\n" + rows("  200{i} {a} {y}"),
        "year day a y\n   degC mm\n" + rows("200{i} 3 {a} {y}"),
        "a y\n---- ----\n" + rows("{a} {y}"),
        "#a y\n#m/s degC\n" + rows("{a} {y}"),
        "a y comment\n" + rows("{a} {y}"),
        "a,y,extra\n\n" + rows("{a},{y}"),
        "a,y\n(1),(2)\n" + rows("{a},{y}"),
        "a;y\nm/s;\n" + rows("{a};{y}"),
        "Channel,a,y\nProbe,10,1\nOffset,0.5,2\nCoupling,DC,DC\nTime,V,V\n" + rows("{i}E-3,{a},{y}"),
        "Channel,a,y\nProbe,10,1\nCoupling,DC,DC\n" + rows("12:0{i}:00,{a},{y}"),
        "Writer\t2\n\nSamples\t8\t8\t\nX\ta\ty\tComment\n" + rows("0.0{i}\t{a}\t{y}"),
        "a,y,flag,remark\n" + rows("{a},{y}", range(7)) + rows("{a},{y},3,odd", [7]),
        "a,y,flag\n" + rows("{a},{y},3", range(7)) + rows("{a},{y}", [7]),
        "a y flag\n" + rows("{a} {y} ok", range(7)) + rows("{a} {y}", [7]),
        "a y flag\n" + rows("{a} {y}", range(7)) + rows("{a} {y} odd", [7]),
        "  a y\n" + rows("{a} {y}", range(6)) + rows("{a} {y}  Provisional", [6, 7]),
        "  a y\n" + rows("{a} {y}", range(2)) + rows("{a} {y}  Not final", range(2, 8)),
        "a\ty\n" + rows("{n}\t{a}\t{y}"),
        "a y site\n" + rows("{n} {a} {y} north"),
        '"a","y"\n' + rows('"car {n}",{a},{y}'),
        "              a     y\nday\n" + rows("2024-03-0{n}  {a}  {y}"),
    ],
)
def test_headers_units_and_ragged_ends(content):
    assert read(opened(content))[0] == CLEAN


def test_a_blank_cell_between_spaces_moves_no_number_into_another_column():
    table = opened("  a     y    z\n" + "1.5   2.5  3.5\n" * 5 + "1.5        3.5\n")
    with pytest.raises(ValueError, match=r"line 7.*2 field"):
        read(table)
    assert len(read(opened("  a     y    z\n" + "1.5   2.5  3.5\n" * 5 + "1.5   2.5\n"))[0]) == 6


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["6.0%", "-0.5 %", "0"], [6, -0.5, 0]),
        (["6,5%", "(1,5)%", "(2%)"], [6.5, -1.5, -2]),
        (["(1.97)", "4.6", "(1,234.5)"], [-1.97, 4.6, -1234.5]),
        (["$1,200.50", "-$3", "$-4", "($5)", "$ (6)", "$ -", "7"], [1200.5, -3, -4, -5, -6, 0, 7]),
        (["1.200,50 €", "−3 €"], [1200.5, -3]),
        (["CHF 1'200.5", "CHF 3"], [1200.5, 3]),
        (["¥300", "¥2"], [300, 2]),
        (["R$ 2,5", "R$ 3"], [2.5, 3]),
        (["1.97-", "4.6"], [-1.97, 4.6]),
        (["TRUE", "false", "True", "0"], [1, 0, 1, 0]),
    ],
)
def test_dressed_numbers(cells, values):
    found, notes = read(opened("a;y\n" + "".join(f"{cell};1\n" for cell in cells)), ["a"])
    assert found == [[value] for value in values]
    assert "column 'a'" in notes


@pytest.mark.parametrize(
    "cells", [["6%", "7%", "0.06"], ["0.06", "0.07", "6%"], ["$5", "€5"], ["true", "true", "2"]]
)
def test_a_column_in_two_units_is_refused(cells):
    with pytest.raises(ValueError, match="one way"):
        read(opened("a;y\n" + "".join(f"{cell};1\n" for cell in cells), drop_missing=True))


@pytest.mark.parametrize("code", ["-9999", "999.9", "-999.25", "9.9e+37", "32767", "-1"])
def test_a_likely_code_is_noted_until_it_is_declared(code):
    content = "a,y\n" + rows("1{a},{y}") + f"{code},2\n"
    assert f"--missing {code} --drop-missing" in read(opened(content))[1]
    values, notes = read(opened(content, missing=f"x,{float(code):.9e}", drop_missing=True))
    assert len(values) == 8 and "--missing" not in notes


@pytest.mark.parametrize(
    "cells", [[3, 70, 99], [100, 700, 999], [-1, 0, 1, 12], [-9, -4, 0, 3], [1e21, 3e22]]
)
def test_ordinary_extremes_are_no_codes(cells):
    assert read(opened("a\n" + "\n".join(map(str, cells))), ["a"])[1] == ""


def test_codes_footers_and_gaps_in_a_long_file(monkeypatch):
    monkeypatch.setattr(source, "FIRST_BLOCK", 200)
    monkeypatch.setattr(source, "BLOCK", 500)
    monkeypatch.setattr(text, "_BULK_FROM", 300)
    body = rows("g,{a},{y}") * 20
    content = f"g,a,y\n{body}g,-9999.0,1\n{body}?x,1,1\n{body}North total,9,9\n{body}SD,2,3\n\nSource: us\n"
    notes = read(opened(content, drop_missing=True))[1]
    assert "-9999 in 1 row" in notes and "--skip-lines 484,645 " in notes
    table = opened(content, drop_missing=True, missing="-9999,?X", skip_lines="484", skip_footer=2)
    assert table.read(["a", "y"], ["g"]).values.tolist() == CLEAN * 80
    assert not table.doubts
    gaps = opened(
        f"g,a,y\n\n{body},,\n{body}# g,1,2\n# remark\n{body}\n", consecutive=True, drop_missing=True
    )
    assert np.flatnonzero(~gaps.read(["a", "y"]).kept).tolist() == [160, 321]


@pytest.mark.parametrize(
    "label", ["Mean", "SD", "Std. dev.", "Max", "Total (n=8)", "Grand Total", "Mittelwert"]
)
def test_a_labelled_summary_is_noted(label):
    assert "--skip-footer 2 " in read(opened("id,a,y\n" + rows("r{n},{a},{y}") + f"{label},2,3\nn,8,8\n"))[1]


@pytest.mark.parametrize("summary", [np.sum, np.mean])
def test_a_summary_is_known_by_its_numbers(summary):
    last = summary(CLEAN, axis=0).round(2).tolist()
    assert (
        "--skip-footer 1 "
        in read(opened("id,a,y\n" + rows("r{n},{a},{y}") + "Yhteensä,{},{}".format(*last)))[1]
    )
    pl.DataFrame([*CLEAN, last], ["a", "y"], orient="row").write_parquet("p")
    np.save("n.npy", [*CLEAN, last])
    for path in ("p", "n.npy"):
        assert "--skip-footer 1 " in read(open_table(path), ["1", "2"])[1]
        assert read(open_table(path, ReadOptions(skip_footer=1)), ["1", "2"]) == (CLEAN, "")


def test_a_category_is_no_summary():
    assert read(opened("wind,a,y\n" + rows("N,{a},{y}")))[1] == ""


def test_lost_digits_are_noted():
    stamps = [1_700_000_000_000_000_000 + 10 * i for i in range(40)]
    for cells in (stamps, [f"1700000000.0000000{i:02}" for i in range(40)], [2**53 + 1, 5]):
        assert "'a' lost digits" in read(opened("a\n" + "\n".join(map(str, cells))), ["a"])[1]
    for cells in (
        [0.1] * 5,
        [10**15 + i for i in range(5)],
        ["1.1e30", "2.7e30"],
        [1.7e9 + 0.1, 1.7e9 + 9.3],
    ):
        assert read(opened("a\n" + "\n".join(map(str, cells))), ["a"])[1] == ""
    for column in (stamps, [*stamps, None], list(map(Decimal, stamps)), list(map(float, stamps))):
        pl.DataFrame({"a": column}).write_parquet("p")
        assert "lost digits" in read(open_table("p", ReadOptions(drop_missing=True)), ["a"])[1]


def test_typed_numbers_ignore_the_decimal_mark_of_text():
    pl.DataFrame({"a": ["6,5", "8,2"], "y": [Decimal("5.000"), Decimal("4.200")]}).write_parquet("p")
    for decimal in (None, "comma"):
        assert read(open_table("p", ReadOptions(decimal=decimal)))[0] == [[6.5, 5], [8.2, 4.2]]


def test_a_code_in_a_float32_column():
    np.save("n.npy", np.array([1, -999.9, 2], np.float32))
    assert read(open_table("n.npy", ReadOptions(missing="-999.9", drop_missing=True)), ["1"])[0] == [[1], [2]]


def test_which_columns_hold_text():
    columns = {"a": ["1.5", "oops", "2"], "site": ["north", "7", "east"], "on": [True, False, None]}
    pl.DataFrame(columns).write_parquet("p")
    pl.DataFrame(columns).write_csv("c")
    for path in "pc":
        assert [open_table(path).holds_text(name) for name in columns] == [False, True, False]


def write_book(path, hide=False):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(path) as book:
        old, new = book.add_worksheet("old"), book.add_worksheet("new")
        for i, row in enumerate([["a", "y", "on"], *([*row, True] for row in CLEAN)]):
            new.write_row(i, 0, row)
            old.write_row(i, 0, [1, 2] if hide else [])
        new.write_formula(1, 3, "=1/0", None, "#DIV/0!")
        new.activate()
        if hide:
            old.hide()


@pytest.mark.parametrize("name", ["t.xls", "t.ods", "t.xlsb", "t.csv"])
def test_a_workbook_is_known_by_its_content_and_hidden_sheets_are_passed_over(name):
    write_book(name, hide=True)
    assert read(open_table(name))[0] == CLEAN
    assert open_table(name).read(["on"], ["on"]).labels["on"][0] == "true"
    assert read(open_table(name, ReadOptions(sheet="old")), ["1"])[0] == [[1]] * 9


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#BLOCKED!"])
def test_newer_error_cells(error):
    write_book("old.xlsx")
    with zipfile.ZipFile("old.xlsx") as old, zipfile.ZipFile("t.xlsx", "w") as new:
        for member in old.namelist():
            new.writestr(member, re.sub(b"#DIV/0!", error.encode(), old.read(member)))
    assert read(open_table("t.xlsx"))[0] == CLEAN


@pytest.mark.parametrize("header", ["", "day\ta\ttown\ty\n"])
@pytest.mark.parametrize("odd", ["São Paulo", "Merc 450", ""])
def test_tabs_win_where_spaces_would_make_the_rows_ragged(header, odd):
    towns = ["Bern", "Oslo", odd, "Rome", "Bern", odd, "Oslo", "Rome"]
    table = opened(
        header + "".join(f"2024-03-01\t{a}\t{t}\t{y}\n" for a, t, y in zip(A, towns, Y, strict=True))
    )
    assert read(table, ("2", "4"))[0] == CLEAN


def test_a_table_that_spaces_and_tabs_split_differently_gets_a_note():
    content = rows("plot {n}\t{a}\t{y}")
    assert "--delimiter tab gives 3" in read(opened(content), ("3", "4"))[1]
    assert read(opened(content, delimiter="tab"), ("2", "3"))[0] == CLEAN
    values, notes = read(opened(rows("{n} {a}\t{y}")), ("2", "3"))
    assert values == CLEAN and "--delimiter" not in notes


def test_a_short_row_between_tabs_is_no_change_of_delimiter():
    with pytest.raises(ValueError, match="none of the 8 row"):
        opened("a\ty\tComment\n" + rows("{a}\t{y}")).read(["a", "Comment"])


def test_a_dated_first_row_with_a_gap_is_not_taken_for_settings():
    table = opened(
        "when,gap,a,y\n" + rows("3/1/2024,,{a},{y}", [0]) + rows("3/{n}/2024,7,{a},{y}", range(1, 8))
    )
    assert read(table) == (CLEAN, "")


@pytest.mark.parametrize(
    ("code", "count"), [("-6999", 1), ("-327.68", 1), ("-200", 1), ("4095", 2), ("-555.5", 2)]
)
def test_a_code_is_known_by_its_form_or_by_its_repeats(code, count):
    content = "a,y\n" + rows("{a},{y}") + rows("{a},{y}1") + f"2,{code}\n" * count
    assert f"--missing {code} --drop-missing" in read(opened(content))[1]


@pytest.mark.parametrize("cells", [[*range(14), 4095], [*range(14), 4095] * 3, [0, 0, *range(500, 514)]])
def test_a_lone_outlier_a_setting_and_zeros_are_no_codes(cells):
    assert read(opened("a\n" + "\n".join(map(str, cells))), ["a"])[1] == ""


@pytest.mark.parametrize("first", ["r{n}", "200{n}", "2024-03-0{n}"])
def test_words_below_numbered_rows_are_noted_in_any_language(first):
    body = "id,a,y\n" + rows(first + ",{a},{y}")
    assert "--skip-footer 2 " in read(opened(body + "Keskiarvo,2,3\nHajonta,1,1\n"))[1]
    assert read(opened(body + "control,2,3\n" * 2))[1] == ""


@pytest.mark.parametrize("form", ['="{}"', "'{}", "'{}'"])
def test_numbers_that_a_spreadsheet_keeps_as_text(form):
    assert read(opened("a,y\n" + rows("{a}," + form.format("{y}"))))[0] == CLEAN


@pytest.mark.parametrize("minus", ["- ", "—"])
def test_a_loose_or_long_minus(minus):
    assert read(opened("a,y\n" + rows("{a},{y}").replace("-", minus)))[0] == CLEAN
