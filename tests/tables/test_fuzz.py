"""Seeded fuzzing: a table is read as it was written or refused, and polars never changes the reading."""

import io
from fractions import Fraction
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from spsbox.tables import ReadOptions, open_table, source, text
from spsbox.text import printable

seeded = settings(max_examples=300, derandomize=True, database=None, deadline=None)


def read(data, numeric=None, labels=(), **options):
    with mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(data))):
        table = open_table("-", ReadOptions(**options))
        return table, table.read(table.columns if numeric is None else numeric, labels)


@st.composite
def untidy_tables(draw):
    """A file, the names of its numeric columns, and their values."""
    delimiter = draw(st.sampled_from([",", ";", "\t", " ", "|", ", ", "   "]))
    mark = draw(st.sampled_from(".,"))
    thousands = draw(st.sampled_from(["", "", "\u00a0", "," if mark == "." else "."]))
    minus = draw(st.sampled_from("-−"))
    quote_all, header, remarks = (draw(st.booleans()) for _ in range(3))
    quote_all |= mark in delimiter
    width = draw(st.integers(2, 5))
    number = st.tuples(st.integers(-(10**7), 10**7), st.integers(0, 4))
    numbers = draw(st.lists(st.lists(number, min_size=width, max_size=width), min_size=1, max_size=12))

    def spell(digits, places):
        whole, fraction = divmod(abs(digits), 10**places)
        tail = f"{mark}{fraction:0{places}}" if places else ""
        return minus * (digits < 0) + f"{whole:,}".replace(",", thousands) + tail

    def line(cells):
        special = {delimiter[0], '"'}
        return delimiter.join(
            '"' + cell.replace('"', '""') + '"' if quote_all or special & set(cell) else cell
            for cell in cells
        )

    names = [f"c{i}" if header else f"x{i + 1}" for i in range(width)]
    remark = st.sampled_from(["ok", "a b", "a;b", "a, b", '5" nail', "2024-01-15", "été", "#1"])
    lines = [line([spell(*cell) for cell in row] + [draw(remark)] * remarks) for row in numbers]
    if header:
        lines.insert(0, line(names + ["remark"] * remarks))
    for filler in draw(st.lists(st.sampled_from(["", "  ", "# a remark, of; 3 parts"]), max_size=3)):
        lines.insert(draw(st.integers(1, len(lines))), filler)
    if header:
        titles = ["Results", "Run 5 of 12", "Exported: 2024-01-15, 12:00", "a;b", "Site\tBrest"]
        lines = [*draw(st.lists(st.sampled_from(titles), max_size=2)), "", *lines]
    content = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines)
    data = content.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return data, names, mark, [[float(Fraction(d, 10**places)) for d, places in row] for row in numbers]


@seeded
@given(untidy_tables())
def test_untidy_tables_are_read_as_written(case):
    data, names, mark, expected = case
    assert read(data, names, decimal=mark)[1].values.tolist() == expected
    try:
        found = read(data, names)[1].values.tolist()
    except ValueError as error:
        assert "--decimal" in str(error)
        return
    if found != expected:  # allowed only where nothing in the file shows that 1.234 means 1234
        assert found == read(data, names, decimal=".")[1].values.tolist()
        assert all(value.is_integer() for row in expected for value in row)


PIECES = [*'0123.,;|\t "\n\n\n#-+e', "12", "1.5", "x", "y", "NA", "\r", '""', "−", "\0", "sep=", "[m]", ":"]
OPTIONS = st.fixed_dictionaries(
    {
        "skip": st.integers(0, 1),
        "delimiter": st.sampled_from([None, None, ",", " ", "\t"]),
        "decimal": st.sampled_from([None, ",", "."]),
        "header": st.sampled_from([None, True, False]),
        "drop_missing": st.booleans(),
    }
)


@seeded
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode) | st.binary(), OPTIONS)
def test_any_bytes_give_finite_numbers_or_a_printable_refusal(data, options):
    try:
        table, chunk = read(data, **options)
    except ValueError as error:
        assert str(error).startswith("standard input") and printable(error) == str(error)
    else:
        assert chunk.values.shape == (chunk.kept.sum(), len(table.columns))
        assert (abs(chunk.values) < float("inf")).all()


CELLS = st.lists(st.sampled_from([*'0159.,+-eEd_ \t"#;\u00a0\x0c\0', "inf", "nan", "234", "0x"]), max_size=4)


@seeded
@given(
    st.sampled_from(",;\t "),
    st.sampled_from(["1", "1.5", "1,5"]),
    st.lists(st.tuples(st.integers(0, 3), CELLS.map("".join)), min_size=1, max_size=3),
    st.booleans(),
)
def test_polars_and_python_agree(delimiter, usual, odd_cells, drop_missing):
    row = ["a", f'"{usual}"' if delimiter in usual else usual, "2"]
    odd = [[*row[:at], cell, *row[at + 1 :]] for at, cell in odd_cells]
    data = "".join(delimiter.join(cells) + "\n" for cells in ["gxy", *[row] * 30, *odd, row]).encode()

    def outcome(bulk_from):
        with mock.patch.object(source, "FIRST_BLOCK", 40), mock.patch.object(text, "_BULK_FROM", bulk_from):
            try:
                table, chunk = read(data, ["x", "y"], ["g"], drop_missing=drop_missing)
            except ValueError as error:
                return str(error)
            return chunk.values.tolist(), chunk.labels["g"].tolist(), chunk.kept.tolist(), table.notes

    assert outcome(60) == outcome(10**9)
