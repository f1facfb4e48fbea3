import numpy as np
import pytest

import spsbox
from spsbox import Sums
from spsbox.network import PROTOCOLS, Network, diffuse
from spsbox.sums.signs import draw_signs
from tests.oracle import rational

pd = pytest.importorskip("pandas")

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(14, 5)), columns=["a", "b", "u", "v", "y"])
MODEL = {"X": FRAME[["a", "b"]], "y": FRAME.y, "endogenous": "a", "instruments": FRAME[["u", "v"]]}
MODEL |= {"intercept": True, "m": 6}


def by_definition(weights, counters):
    z = rational(np.column_stack([np.ones(14), FRAME]))
    signs = draw_signs(0, "", np.asarray(counters, dtype=np.uint64), 6).astype(int)
    return np.array([(z.T * rational(weights) * row) @ z for row in signs.T]).ravel().tolist()


def test_the_sums_are_those_of_regressors_instruments_and_response():
    weights, groups = np.arange(14) / 3, np.arange(14) // 2
    sums = Sums.from_data(**MODEL, weights=weights, groups=groups)
    moments = sums.moments
    assert moments.matrix(slice(None)).fractions() == by_definition(weights, groups)
    assert (moments.n, moments.width, moments.instruments.tolist()) == (3, 6, [0, 2, 3, 4])
    assert (sums.endogenous, sums.instruments) == (("a",), ("u", "v"))


@pytest.mark.parametrize("endogenous", ["b", 1, ["b"], np.array([1]), FRAME.columns[1:2], ("b", 1)])
def test_every_term_of_an_endogenous_column_is_endogenous(endogenous):
    change = {"endogenous": endogenous, "instruments": np.vander(FRAME.u, 4)[:, :3], "degree": 2}
    sums = Sums.from_data(**MODEL | change)
    assert (sums.endogenous, sums.instruments) == (("b", "a*b", "b^2"), ("z1", "z2", "z3"))


def test_shards_merge_and_save(tmp_path):
    def shard(start, stop):
        rows = {name: MODEL[name][start:stop] for name in ("X", "y", "instruments")}
        return Sums.from_data(**MODEL | rows, first_row=start)

    (shard(9, 14) + shard(0, 9)).save(tmp_path / "s.npz")
    loaded, whole = spsbox.load(tmp_path / "s.npz"), Sums.from_data(**MODEL)
    assert loaded.recipe == whole.recipe and loaded.moments.instruments.tolist() == [0, 2, 3, 4]
    assert loaded.moments.matrix(slice(None)).fractions() == by_definition(np.ones(14), range(14))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"endogenous": "b"}, "endogenous regressors"),
        ({"instruments": FRAME[["v", "u"]]}, "instruments"),
        ({"endogenous": None, "instruments": None}, "endogenous regressors"),
    ],
)
def test_shards_that_disagree_are_refused(change, words):
    with pytest.raises(ValueError, match=f"differ in {words}"):
        Sums.from_data(**MODEL) + Sums.from_data(**MODEL | change, source="b")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"endogenous": ["a", "b"], "instruments": FRAME.u}, "too few instruments"),
        ({"degree": 2}, r"too few instruments: 3 endogenous terms \(a, a\^2, a\*b\)"),
        ({"instruments": FRAME[["b"]]}, "too few instruments.*'b' is a regressor"),
        ({"instruments": None}, "without instruments"),
        ({"endogenous": []}, "no regressor is named as endogenous"),
        ({"endogenous": "c"}, "'c' is not among the regressors"),
        ({"endogenous": 2}, "from 0 to 1"),
        ({"endogenous": [True, False]}, "names of columns"),
        ({"endogenous": FRAME.a}, "not their values"),
        ({"instruments": ["u"]}, "not their names"),
        ({"instruments": FRAME[["u", "u"]]}, "twice"),
        ({"instruments": FRAME.u[1:]}, "instruments has 13"),
        ({"instruments": FRAME.u.shift()}, "NaN"),
        ({"instruments": FRAME[["u", "y"]]}, "the response, 'y', cannot be an instrument"),
        ({"instruments": FRAME.y.to_numpy()}, "'z1' is a copy of the response, so"),
        ({"instruments": 1 - 2 * FRAME.y.to_numpy()}, "'z1' is a copy of the response, so"),
        ({"instruments": np.roll(FRAME.y, 2)}, "copy of the response from 2 rows earlier"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(ValueError, match=words):
        Sums.from_data(**MODEL | change)


def test_a_regressor_may_be_its_own_instrument():
    y = FRAME.a + FRAME.y.to_numpy()  # which pandas names a
    assert Sums.from_data(**MODEL | {"y": y, "instruments": FRAME.a}).instruments == ("a",)


def test_a_sign_row_is_constant_where_the_instruments_are_not_zero():
    signs = np.column_stack([np.ones(14), np.arange(14) < 7, np.arange(14) > 0]) * 2 - 1
    instrument = FRAME.u * (np.arange(14) < 7)
    sums = Sums.from_data(FRAME.a, FRAME.y, endogenous=0, instruments=instrument, signs=signs)
    assert sums.moments.constant_signs.tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_networks_carry_and_count_the_instruments(protocol):
    network = Network.generate("tree", 14)
    run = diffuse(network, **MODEL, protocol=protocol, rounds=3)
    sums = run.sums(0)
    assert sums.recipe == Sums.from_data(**MODEL).recipe and sums.moments.pilots is None
    assert sums.moments.instruments.tolist() == [0, 2, 3, 4]
    found = sums.moments.matrix(slice(None)).to_float().ravel()
    assert np.allclose(found, np.array(by_definition(run.weights(0), range(14)), float), rtol=0, atol=1e-13)
    wide = diffuse(network, FRAME.iloc[:, :4], FRAME.y, intercept=True, m=6, protocol=protocol, rounds=3)
    assert (run.traffic, run.bytes) == (wide.traffic, wide.bytes)
