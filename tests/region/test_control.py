"""The static gain and stability, against rational arithmetic on the raw rows."""

from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy.optimize import minimize

import spsbox
from spsbox.interval.dyadic import Dyadic
from spsbox.queries.control import gain as gain_module
from spsbox.queries.control.forms import Side
from spsbox.queries.control.gain import Ratio, ratio_range
from spsbox.queries.control.stability import Judge, is_stable
from tests.dynamics.systems import InstrumentedOracle, simulate, unrolled


def fitted(poles, b, rows, noise=0.3, seed=0, **options):
    a = -np.atleast_1d(np.poly(poles).real)[1:]
    y, u = simulate(a, b, rows, seed, noise)
    signs, na, n = np.random.default_rng(seed).choice([-1, 1], (rows, 9)), len(a), len(a) + len(b)
    _, table, kept = unrolled(y, u, na, len(b))
    instruments = np.delete(table, [*range(na), n], axis=1)
    oracle = InstrumentedOracle(table[:, :n], table[:, n], instruments, signs[kept], 1)
    return spsbox.arx(y, u, na, len(b), 1, signs=signs, q=1, **options), oracle


def edge(region, direction):
    """The last point inside along a ray from the estimate, and the next one out."""
    inner, outer = 0.0, 8.0
    for _ in range(4):
        steps = np.linspace(inner, outer, 200)
        last = np.flatnonzero(region.contains(region.estimate + steps[:, None] * direction))[-1]
        inner, outer = steps[last], steps[min(last + 1, 199)]
    return region.estimate + inner * direction, region.estimate + outer * direction


def radius(a):
    with mpmath.workdps(60):
        return max(
            abs(root)
            for root in mpmath.polyroots(
                [*(-mpmath.mpf(v) for v in a[::-1]), 1], 500, extraprec=400, asc=True
            )
        )


@pytest.mark.parametrize(("pole", "b"), [(0.6, 1), (0.6, -1), (-0.5, 0.5), (1.03, 1)])
def test_the_gain_holds_the_whole_region_and_is_tight(pole, b):
    region, oracle = fitted([pole], [b], 40 if pole > 1 else 60, noise=0.2)
    gain = region.static_gain()
    assert gain.status == "converged" and gain.names == ("gain of u",)
    (lo, hi), reached = gain.outer[0].tolist(), gain.attained[0]
    assert lo <= reached[0] <= gain.estimate[0] <= reached[1] <= hi

    def ray(angle):
        return edge(region, np.array([np.cos(angle), np.sin(angle)]))

    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    for sign, bound in ((-1, lo), (1, hi)):

        def loss(angle, sign=sign):
            a, b = ray(float(np.ravel(angle)[0]))[0]
            return -sign * b / (1 - a)

        best = minimize(loss, min(angles, key=loss), method="Nelder-Mead", options={"maxfev": 30}).x[0]
        a_far, b_far = oracle.last_inside(*ray(best), steps=30)
        assert 0 <= sign * (Fraction(bound) - b_far / (1 - a_far)) <= 1e-3 * (hi - lo)


def test_a_gain_cut_short_is_still_valid():
    region, _ = fitted([0.8, 0.3], [1, 0.5], 100)
    (lo, hi), rough = region.static_gain().attained[0], region.static_gain(time_limit=1e-9)
    assert rough.status == "budget" and rough.outer[0, 0] <= lo and hi <= rough.outer[0, 1]
    loose = region.static_gain(0.5)
    assert loose.outer[0, 0] <= lo <= loose.attained[0, 0] + 1e-5 and hi <= loose.outer[0, 1]


def test_a_denominator_that_may_vanish_is_told():
    region, oracle = fitted([0.995], [1], 40)
    gain = region.static_gain()
    assert gain.outer.tolist() == [[-np.inf, np.inf]] and "denominator may vanish" in " ".join(gain.notes)
    below, above = gain.excluded[0].tolist()
    assert below < 0 < above
    for angle in np.linspace(0, 2 * np.pi, 16):
        a, b = oracle.last_inside(*edge(region, np.array([np.cos(angle), np.sin(angle)])), steps=5)
        assert not below < b / (1 - a) < above


@pytest.mark.parametrize(
    "value", [Fraction(1, 3), Fraction(1, 10)]
)  # the nearest double is below, then above
def test_the_gain_and_its_gap_are_rounded_the_safe_way(value, monkeypatch):
    outer, attained = Ratio([value] * 2, [value] * 2).as_doubles()
    assert outer[0] < -value < attained[0] and attained[1] < value < outer[1]

    monkeypatch.setattr(gain_module, "_signed_ratio", lambda *_: Ratio([1 / value] * 2, [1 / value] * 2))
    around_zero, positive = [Side(1, 1, None)] * 2, [Side(-1, -1, None), Side(2, 2, None)]
    ranges, form = SimpleNamespace(of=lambda *_: [around_zero, positive]), Dyadic.of([1.0, 0.0])
    below, above = ratio_range(ranges, form, form, np.zeros(1), 1e-6).gap
    assert -value < below < 0 < above < value


def test_the_exact_test_agrees_with_the_roots():
    rng = np.random.default_rng(0)
    cases = [rng.normal(size=order) / order**0.7 for order in (1, 2, 3, 4, 7) for _ in range(8)]
    assert [is_stable(a) for a in cases] == [radius(a) < 1 for a in cases]
    assert not any(map(is_stable, ([1.0], [-1.0], [0.0, -1.0], [0.5, 0.25, 0.25], [0.5, -1.0, 0.5])))
    assert is_stable([0.5, 0.25, 0.25 - 2.0**-54])


@pytest.mark.parametrize(
    "poles",
    [[], [0.9], [-0.9], [0.9j, -0.9j], [0.9, 0.2], [0.9j, -0.9j, 0.5], [0.6 + 0.7j, 0.6 - 0.7j, -0.5, 0.3]],
    ids=str,
)
def test_verdicts_hold_on_both_sides_of_the_noise_at_which_they_change(poles, monkeypatch):
    """Bisects on the noise, so that the last regions all but touch the edge of stability."""
    quiet, loud, proven = 0.01, 30.0, None
    for _ in range(9):
        noise = (quiet * loud) ** 0.5
        region, oracle = fitted(poles, [1], 90, noise)
        found = region.stability()
        if found.verdict == "proven":
            assert found.witness is None and found.status == "converged"
            quiet, proven = noise, region
        else:
            assert found.verdict == "refuted" and oracle.contains(found.witness)
            assert radius(found.witness[: len(poles)]) >= 1
            loud = noise
            with monkeypatch.context() as patch:  # the proof must fail by itself, not for the witness
                patch.setattr(Judge, "_try_witness", lambda *_: None)
                assert region.stability().verdict == "undecided"
    assert proven is not None and (loud < 30) == bool(poles)
    box = proven.box(1e-3).outer
    points = np.random.default_rng(0).uniform(*box.T, (4000, len(box)))
    inside = points[proven.contains(points)][:300, : len(poles)]
    assert len(inside) and all(np.abs(np.roots([1, *-a])).max(initial=0) < 1 for a in inside)


def test_an_unbounded_region_is_refuted_and_an_empty_one_says_so():
    y, u = simulate([0.5], [1], 60)
    weak = spsbox.arx(y, u, 1, 1, 1, instruments=np.random.default_rng(3).normal(size=60))
    found = weak.stability()
    assert found.verdict == "refuted" and weak.contains(found.witness) and abs(found.witness[0]) >= 1
    empty = spsbox.arx(y, u, 1, 1, 1, search=[(-0.5, -0.4), (5, 6)])
    assert empty.stability().status == empty.static_gain().status == "empty"


def test_constraints_count_and_a_verdict_is_saved(tmp_path):
    y, u = simulate([0.995], [1], 40)
    found = spsbox.arx(y, u, 1, 1, 1).stability()
    found.save(tmp_path / "s.npz")
    assert found.verdict == "refuted" and spsbox.load(tmp_path / "s.npz").to_frame().equals(found.to_frame())
    held = spsbox.arx(y, u, 1, 1, 1, constraints="y[t-1] <= 0.999")
    assert held.stability().verdict == "proven" and np.isfinite(held.static_gain().outer).all()


def test_other_regions_have_no_gain():
    with pytest.raises(ValueError, match=r"spsbox\.arx"):
        spsbox.confidence_region(*simulate([], [1], 20)).static_gain()
