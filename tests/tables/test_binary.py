import datetime
import gzip
import io
import sys
import zipfile
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from spsbox.tables import ReadOptions, open_table, typed, workbook

MATRIX = np.arange(60.0).reshape(20, 3) / 7


@pytest.fixture(autouse=True)
def small_batches(monkeypatch, tmp_path):
    monkeypatch.setattr(typed, "CELLS_AT_ONCE", 2)
    monkeypatch.chdir(tmp_path)


def values(path, **options):
    table = open_table(path, ReadOptions(**options))
    return table.read(table.columns).values.tolist()


def write_book(**sheets):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook("t.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i, 1, row)
    return "t.xlsx"


@pytest.mark.parametrize("array", [MATRIX, np.asfortranarray(MATRIX), MATRIX.astype(">f4"), MATRIX[:, 0]])
def test_npy(array):
    np.save("t.npy", array)
    assert values("t.npy") == array.reshape(20, -1).tolist()


def test_npy_records():
    np.save(
        "t.npy", np.array([(1.5, " a", 3.0), (np.nan, "b", 4.0)], [("x", "f8"), ("g", "U2"), ("h", "f8")])
    )
    chunk = open_table("t.npy", ReadOptions(drop_missing=True)).read(["x"], ["g", "h"])
    assert (chunk.values.tolist(), *chunk.labels["g"], *chunk.labels["h"]) == ([[1.5]], "a", "3")
    assert chunk.kept.tolist() == [True, False]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((0, 2)), "shape"),
        (np.zeros((1, 100_001), np.int8), "limit"),
        (np.zeros(2, complex), "real numbers"),
        (np.zeros(2, "M8[s]"), "dates"),
        (np.array([None]), "Python objects"),
        (np.array([1.0] * 30 + [np.inf]), "row 31, column 'x1'"),
    ],
)
def test_npy_refusals(array, message):
    np.save("t.npy", array)
    with pytest.raises(ValueError, match=message):
        values("t.npy")


def test_parquet_types():
    columns = {
        "int": [1, None, 3],
        "decimal": [Decimal("0.1"), Decimal("0.2"), Decimal("0.3")],
        "flag": [True, False, False],
        "^text.*$": ["1.5", "2", " −3 "],
        "id": [2**60 + 1, None, 2**60 + 2],
        "day": [datetime.date(2024, 1, 1)] * 3,
        "list": [[1]] * 3,
        "__index_level_0__": [0, 1, 2],
    }
    pl.DataFrame(columns).write_parquet("t[1].parquet")
    table = open_table("t[1].parquet", ReadOptions(drop_missing=True))
    assert table.columns == tuple(columns)[:-1]
    chunk = table.read(table.columns[:4], ["id", "day"])
    assert chunk.values.tolist() == [[1, 0.1, 1, 1.5], [3, 0.3, 0, -3]]
    assert chunk.labels["id"].tolist() == [str(2**60 + 1), str(2**60 + 2)]
    assert chunk.labels["day"].tolist() == ["2024-01-01"] * 2
    for name, message in [("day", "dates"), ("list", "lists"), ("int", "row 2, column 'int'")]:
        with pytest.raises(ValueError, match=message):
            open_table("t[1].parquet").read([name])


def test_gzipped_parquet_on_standard_input(monkeypatch):
    pl.DataFrame(MATRIX).write_parquet(buffer := io.BytesIO())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(buffer.getvalue()))))
    assert values("-") == MATRIX.tolist()


def test_workbook_keeps_every_digit_below_a_title():
    rows = [["A title"], [], ["x", 'air\n"temp"'], [0.1234567890123456, 1e-300], [], [1.234, " −2.5"]]
    path = write_book(empty=[], cover=[["Report", 2024]], data=rows, other=[[7]])
    table = open_table(path)
    assert table.columns == ("x", 'air "temp"')
    assert "sheet 'data'" in table.notes[0]
    assert values(path) == [[0.1234567890123456, 1e-300], [1.234, -2.5]]
    assert values(path, sheet="OTHER") == values(path, sheet="4") == [[7]]
    with pytest.raises(ValueError, match="empty, cover, data, other"):
        values(path, sheet="none")


def test_workbook_text_cells_do_not_change_numeric_ones():
    path = write_book(a=[["x"], [1.234], ["1,5"], ["1.234"]])
    with pytest.raises(ValueError, match=r"line 3.*--decimal"):
        values(path)
    assert values(path, decimal=",") == [[1.234], [1.5], [1234]]


def test_workbook_dates_and_size(monkeypatch):
    path = write_book(a=[["day", "y"], [datetime.date(2024, 1, 1), 2]])
    with pytest.raises(ValueError, match=r"line 2, column 'day'.*a date"):
        values(path)
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 100)
    with pytest.raises(ValueError, match="limit"):
        values(path)


def test_other_zip_file():
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.writestr("t.csv", "1,2\n")
    with pytest.raises(ValueError, match="not a workbook"):
        values("t.zip")


@pytest.mark.parametrize("name", ["t.npy", "t.parquet", "t.xlsx"])
def test_cut_file(name, tmp_path):
    np.save("t.npy", MATRIX)
    pl.DataFrame(MATRIX).write_parquet("t.parquet")
    write_book(a=MATRIX.tolist())
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-40])
    with pytest.raises(ValueError, match="damaged"):
        values(name)
