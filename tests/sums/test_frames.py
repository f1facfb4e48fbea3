import warnings

import numpy as np
import pytest
import scipy.sparse

import spsbox
from spsbox import InputWarning, Sums
from tests.support import linear_data

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error")

VALUES, RESPONSE = linear_data(0, 16, 2)
X, Y = pd.DataFrame(VALUES, columns=["a", "b"]), pd.Series(RESPONSE, name="y")
CLEAN = Sums.from_data(X, Y, m=8)


@pytest.mark.parametrize(
    "convert",
    [
        pa.table,
        pa.record_batch,
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).lazy().filter(pl.first().is_finite()),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.astype(pd.SparseDtype(float)),
        lambda frame: frame.map(repr),
    ],
)
def test_every_kind_of_frame_gives_the_same_sums(convert):
    sums = Sums.from_data(convert(X), convert(Y.to_frame()), m=8)
    assert (sums.names, sums.response, sums.notes) == (("a", "b"), "y", ())
    assert sums.moments.gram.fractions() == CLEAN.moments.gram.fractions()


@pytest.mark.parametrize("convert", [scipy.sparse.csr_matrix, scipy.sparse.coo_array, list])
def test_every_kind_of_matrix_gives_the_same_sums(convert):
    sums = Sums.from_data(convert(VALUES), convert(RESPONSE[:, None]), m=8)
    assert sums.moments.gram.fractions() == CLEAN.moments.gram.fractions()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"X": X.sort_values("a")}, "X and y have different indexes"),
        ({"weights": Y.abs()[::-1]}, "X and weights have different indexes"),
        ({"groups": pd.Series(range(16), range(1, 17))}, "X and groups"),
        ({"X": {"a": X.a, "b": X.b[::-1]}}, "columns of X have different indexes"),
        ({"X": X.assign(site=pd.Categorical([1, 2, 17, 2] * 4))}, "'site' is categorical.*one slope"),
        ({"X": pl.DataFrame({"site": ["1", "2", "7", "2"] * 4}, {"site": pl.Categorical})}, "one slope"),
        ({"X": X.assign(t=2**60 + np.arange(16))}, "'t' has integers too long"),
        ({"y": -(2**53) - np.arange(16) % 2}, "y has integers too long"),
        ({"X": [[10**17 + 1, k] for k in RESPONSE]}, "X has integers too long"),
        ({"X": [[10**30 + 1, k] for k in RESPONSE]}, "X has integers too long"),
    ],
)
def test_doubtful_input_warns_and_keeps_its_note(tmp_path, change, words):
    with pytest.warns(InputWarning, match=words) as caught:
        sums = Sums.from_data(**{"X": X, "y": Y, "m": 8} | change)
    assert caught[0].filename == __file__
    (
        sums
        + Sums.from_data(
            np.ones((1, len(sums.names))),
            [1],
            m=8,
            source="b",
            names=sums.names,
            groups=[1] if sums.grouped else None,
        )
    ).save(tmp_path / "s.npz")
    note = spsbox.load(tmp_path / "s.npz").notes[0]
    assert note == str(caught[0].message) and note.kind == "data"


def test_formulas_and_records_are_doubted_too():
    with pytest.warns(InputWarning, match="'t' has integers too long"):
        region = spsbox.from_formula(
            "y ~ t + C(g)", X.assign(y=Y, t=2**60 + np.arange(16) * 9**9, g=2**60 + np.arange(16) % 2), m=20
        )
    assert len(region.sums.notes) == 1
    with pytest.warns(InputWarning, match="y and u have different indexes"):
        region = spsbox.arx(Y, X.a[::-1], 0, 1, m=20)
    assert any("different indexes" in note for note in region.sums.notes)


def test_a_warning_changes_no_number():
    with warnings.catch_warnings(action="ignore"):
        sums = Sums.from_data(X.set_axis(range(15, -1, -1)), Y, m=8)
    assert sums.moments.gram.fractions() == CLEAN.moments.gram.fractions()


def test_harmless_input_is_silent():
    harmless = X.assign(two=pd.Categorical([0, 1] * 8), t=np.arange(16) * 2**58, least=-(2**63))
    assert Sums.from_data(harmless, Y, m=8).notes == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"y": None}, "y must have a value for each row"),
        ({"X": X.assign(plot=["1_1", "1_2"] * 8)}, "'plot'.*'1_1' is not a number"),
        ({"X": np.array([["1", "1_2"]] * 16)}, "'1_2' at row 0, column 1"),
        ({"y": ["1"] * 15 + ["2_0"]}, "'2_0' at row 15"),
        ({"X": X.assign(c=pd.array([True, False, None, True] * 4))}, "'c'.*missing value.*row 2"),
        ({"X": pa.table({"c": [1, None] * 8})}, "'c'.*missing value.*row 1"),
        ({"X": [[np.datetime64("2024-01-01"), 1.5]] * 16}, "'2024-01-01' at row 0, column 0"),
        ({"X": {"a": X.a, "b": [1, 2]}}, r"'b' of X must have shape \(16,\)"),
        ({"X": X.set_axis(["a", "a"], axis=1)}, "both named 'a'"),
        ({"X": pl.from_pandas(X).lazy().unique()}, r"collect\(\)"),
        ({"X": pl.from_pandas(X).lazy().join(pl.from_pandas(X).lazy(), "a")}, r"collect\(\)"),
        ({"X": pl.from_pandas(X).lazy().group_by("a").sum()}, r"collect\(\)"),
    ],
)
def test_misread_input_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        Sums.from_data(**{"X": X, "y": Y} | change)
