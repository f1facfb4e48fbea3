"""Texts for directions, hypotheses and constraints."""

from fractions import Fraction

import numpy as np
import pytest

import spsbox
from spsbox.region import linear
from tests.support import linear_data

NAMES = (
    "a",
    "ab",
    "a*ab",
    "y[t-1]",
    "C(area)[T.2]",
    "2nd",
    "net pay",
    "C(area)[T.3]",
    "poly(a, 2)[1]",
    "I(a / 9)",
)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("a - ab", {"a": 1, "ab": -1}),
        ("a*ab", {"a*ab": 1}),
        ("poly(a,2)[1] - I(a/9)", {"poly(a, 2)[1]": 1, "I(a / 9)": -1}),
        ("2 a − (ab + a) / 3", {"a": Fraction(5, 3), "ab": Fraction(-1, 3)}),
        ("-y[t-1]-C(area)[T.2]", {"y[t-1]": -1, "C(area)[T.2]": -1}),
        ("2*2nd + `net pay`*1e-1", {"2nd": 2, "net pay": Fraction(0.1)}),
    ],
)
def test_combinations(text, weights):
    assert linear.combinations(text, NAMES) == ([[weights.get(name, 0) for name in NAMES]], (text,))


def test_a_term_stands_for_each_of_its_columns():
    assert linear.combinations("C(area), a", NAMES)[1] == ("C(area)[T.2]", "C(area)[T.3]", "a")
    found = linear.slabs("C(area) >= a", NAMES)
    assert found.labels == ("C(area)[T.2] >= a", "C(area)[T.3] >= a")
    assert found.weights == linear.slabs(", ".join(found.labels), NAMES).weights
    with pytest.raises(ValueError, match="several parameters"):
        linear.combinations("C(area) + a", NAMES)
    with pytest.raises(ValueError, match=r"no parameter 'C\(area\)\[T.9\]'"):
        linear.combinations("C(area)[T.9]", NAMES)


def test_chains_and_both_sides():
    found = linear.slabs("0 <= a <= 1; 2 ab = a + 3", NAMES).slabs
    assert [(*slab.normal[:2], slab.lo, slab.hi) for slab in found] == [
        (1, 0, 0, np.inf),
        (1, 0, -np.inf, 1),
        (1, -2, -3, -3),
    ]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda r: r.test("dos = 0"), "no parameter 'dos'; did you mean 'dose'"),
        (lambda r: r.test("dose * age = 0"), "not linear"),
        (lambda r: r.test("dose^2 = 1"), "not linear"),
        (lambda r: r.test("log(dose) = 1"), "only linear"),
        (lambda r: r.test("dose = 0, age = 0, dose + age = 0"), "dependent"),
        (lambda r: r.test("dose = 0, dose = 1"), "contradicts"),
        (lambda r: r.test("dose - dose = 0"), "says nothing"),
        (lambda r: r.test("dose / 0 = 0"), "divides by zero"),
        (lambda r: r.test("dose ="), "missing at its end"),
        (lambda r: r.test("(" * 999), "nested"),
        (lambda r: r.test("dose != 0"), "state the equality"),
        (lambda r: r.test(""), "empty"),
        (lambda r: r.test([[1, 0], [0, 1]], [1, 2, 3]), "2 rows, but v has 3"),
        (lambda r: r.test([[0, 0]], 0), "zero"),
        (lambda r: r.intervals("dose = 1"), "must be a combination"),
        (lambda r: r.focus("dose", weight=0), "weight"),
        (lambda r: r.focus("dose", weight=1.5), "weight"),
        (lambda r: spsbox.Region(r.sums, constraints="dose"), "needs =, <= or >="),
        (lambda r: spsbox.Region(r.sums, constraints="dose >= 1, age >= 1, dose + age = 1"), "satisfy all"),
        (lambda r: spsbox.Region(r.sums, constraints="dose >= 2", search=[0, 1]), "within the search box"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call(spsbox.confidence_region(*linear_data(0, 30, 2), names=["dose", "age"]))
