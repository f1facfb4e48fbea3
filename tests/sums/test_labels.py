import dataclasses
import datetime as dt
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox import InputWarning, Sums
from spsbox.sums.recipe import Recipe
from spsbox.sums.shards import sum_table
from spsbox.sums.signs import group_counters
from spsbox.sums.terms import Terms
from spsbox.tables import open_table
from spsbox.tables.columns import Roles
from spsbox.tables.labels import spell
from tests.support import fpu, linear_data

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")

X, Y = linear_data(0, 6, 1)
BERLIN = dt.timezone(dt.timedelta(hours=1))
SAME = {
    "2024-03-01": [
        *(np.datetime64("2024-03-01", unit) for unit in ("M", "D", "h", "m", "s", "ms", "us", "ns")),
        *(dt.date(2024, 3, 1), dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 1, 1, tzinfo=BERLIN)),
        *(pd.Timestamp("2024-02-29 19:00", tz="America/New_York"), pd.Period("2024-03-01"), b"2024-03-01"),
        *("2024-03", "2024-03-01 00:00:00", "2024-03-01T00:00:00.000000000Z", "2024-03-01T05:30+0530"),
    ],
    "2024-01-01": [np.datetime64("2024", "Y")],
    "2024-03-01T12:00": [np.datetime64("2024-03-01T12", "h"), "2024-03-01 12:00:00 UTC"],
    "2024-03-01T12:00:01.5": [np.datetime64("2024-03-01T12:00:01.500"), "2024-03-01T12:00:01,50"],
    "2024-03-01T00:00:00.000000001": [pd.Timestamp("2024-03-01") + pd.Timedelta(1, "ns")],
    "09:30": [dt.time(9, 30), "09:30:00.000", "1899-12-31 09:30:00"],
    "PT90000S": [np.timedelta64(25, "h"), dt.timedelta(1, 3600), pd.Timedelta("25h"), "1 days 01:00:00"],
    "-PT3600S": [np.timedelta64(-60, "m"), str(dt.timedelta(hours=-1)), str(pd.Timedelta("-1h")), "-PT1H"],
    "true": [True, np.True_, "TRUE", " True"],
    "0.1": [0.1, np.float16(0.1), np.float32(0.1), float(np.float32(0.1)), Decimal("0.100"), ".10", "1e-01"],
    "100000": [100000, 1e5, np.float32(1e5), np.uint32(100000), "1e+05", "0100000.00", Decimal("1E+5")],
    "0": [-0.0, "-0"],
    "(1, 'a')": [(1, "a"), (np.int64(1), np.str_("a")), (1.0, "a")],
}


@pytest.mark.parametrize("spelling", SAME)
def test_each_value_has_one_spelling(spelling):
    assert [spell(value) for value in (spelling, *SAME[spelling])] == [spelling] * (1 + len(SAME[spelling]))


@pytest.mark.parametrize(
    "text", ["north", "1E3", "+44", "1_1", "1.2.3", "2024-13", "2024-02-30", "3:15", "PT"]
)
def test_plain_text_keeps_its_spelling(text):
    assert spell(text) == text


def test_spellings_do_not_depend_on_the_rounding_mode():
    labels = np.array(["0.3", "0.10000000149011612", "2.675"])
    expected = group_counters(labels)[0]
    with fpu("upward"):
        assert np.array_equal(group_counters(labels)[0], expected)


def numbers(groups):
    return Sums.from_data(X, Y, m=20, groups=groups).moments.gram.fractions()


DAYS = pd.Series(pd.date_range("2024-01-01", periods=3).repeat(2))
COLUMNS = {
    "dates": DAYS,
    "zoned": (DAYS + pd.Timedelta("90min")).dt.tz_localize("Asia/Tokyo"),
    "booleans": pd.Series([True, False] * 3),
    "float32": pd.Series([0.1, 0.2, 2.7] * 2, dtype=np.float32),
    "durations": pd.Series(pd.to_timedelta([1, 2, 30] * 2, "h")),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_gives_the_same_signs_in_every_container(kind):
    column = COLUMNS[kind]
    others = [column.astype("category"), column.astype(str), column.tolist(), column.to_frame()]
    others += [pl.from_pandas(column), pytest.importorskip("pyarrow").array(column)]
    if kind in ("dates", "zoned", "durations"):
        others += [column.dt.as_unit(unit) for unit in ("s", "ns")]
    expected = numbers(column)
    assert [numbers(other) == expected for other in others] == [True] * len(others)
    assert expected != numbers(np.zeros(6))


@pytest.mark.parametrize(
    ("kind", "suffix"),
    [(kind, suffix) for kind in COLUMNS for suffix in ("csv", "parquet")]
    + [(kind, "xlsx") for kind in ("dates", "booleans", "float32")],
)
def test_a_column_gives_the_same_signs_from_every_file(tmp_path, kind, suffix):
    path = tmp_path / f"rows.{suffix}"
    frame = pd.DataFrame({"x1": X[:, 0].round(3), "y": Y.round(3), "g": COLUMNS[kind]})
    getattr(frame, "to_" + suffix.replace("xlsx", "excel"))(path, index=False)
    read = sum_table(open_table(path), Roles("y", ("x1",), groups="g"), Recipe(Terms(("x1",)), "y", 20, 0))
    direct = Sums.from_data(frame.x1, frame.y, m=20, groups=frame.g)
    assert read.moments.gram.fractions() == direct.moments.gram.fractions()


@pytest.mark.parametrize("labels", [[None, "a"], [np.nan, 1], np.array(["NaT", "2024"], "M8[s]"), [pd.NA, 1]])
def test_a_missing_label_is_refused(labels):
    with pytest.raises(ValueError, match="missing at row 0"):
        Sums.from_data(X[:2], Y[:2], groups=labels)


def test_merging_older_grouped_sums_says_when_labels_may_differ(tmp_path):
    older = dataclasses.replace(Sums.from_data(X, Y, groups=DAYS, source="old"), labels=None)
    older.save(tmp_path / "old.npz")
    Sums.from_data(X, Y, groups=DAYS).save(tmp_path / "new.npz")
    with pytest.warns(InputWarning, match="Sum the older rows again"):
        merged = spsbox.load(tmp_path / "old.npz") + spsbox.load(tmp_path / "new.npz")
    assert "voids the level" in merged.notes[0]
    with warnings.catch_warnings(action="error"):
        assert not (older + Sums.from_data(X, Y, groups=list("aab123"))).notes
        assert not (spsbox.load(tmp_path / "new.npz") + Sums.from_data(X, Y, groups=DAYS, source="b")).notes


def test_released_files_have_no_record_of_their_labels():
    assert spsbox.load(Path(__file__).parents[1] / "fixtures/v1-sums.npz").labels is None


def test_texts_that_are_one_number_share_their_signs_with_a_warning():
    X, y = np.arange(6.0), np.array([3.0, 1, 4, 1, 5, 9])
    with pytest.warns(InputWarning, match="'1.1' and '1.10' are the same number"):
        joined = Sums.from_data(X, y, groups=["1.1", "1.10", "1.2"] * 2)
    plain = Sums.from_data(X, y, groups=["1.1", "1.1", "1.2"] * 2)
    assert joined.moments.gram.fractions() == plain.moments.gram.fractions()
    assert not plain.notes and not Sums.from_data(X, y, groups=["7", "7.0", "0.5"] * 2).notes
