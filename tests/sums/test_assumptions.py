import numpy as np
import pytest
from scipy.signal import lfilter

from spsbox import Sums
from spsbox.sums.assumptions import examine
from spsbox.sums.data import Data, Options
from spsbox.sums.design import Design
from spsbox.sums.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
U, NOISE = RNG.normal(size=(2, 400))
SERIES = lfilter([1], [1, -0.8], U + NOISE)


def notes(X, y, endogenous=None, **rows):
    data = Data(X, y, **rows)
    return " ".join(examine(Design.of(data, Recipe.of(data, Options(intercept=True, endogenous=endogenous)))))


@pytest.mark.parametrize(
    ("x", "y", "words"),
    [
        (SERIES[:15], SERIES[1:16], "1 row earlier"),
        (SERIES[:-52], SERIES[52:], "52 rows earlier"),
        (SERIES[2:], SERIES[:-2], "2 rows later"),
        (3 - 2 * SERIES[:-1].astype(np.float32), SERIES[1:], "1 row earlier"),
        (SERIES[:-1] > 0, SERIES[1:] > 0, "1 row earlier"),
        (SERIES.reshape(-1, 5)[:, :-1].ravel(), SERIES.reshape(-1, 5)[:, 1:].ravel(), "1 row earlier"),
    ],
)
def test_a_shifted_response_is_noted_with_its_remedy(x, y, words):
    text = notes(np.column_stack([U[: len(x)], x]), y)
    assert f"'x2' is a copy of the response from {words}" in text and "--arx" in text


def test_the_remedies_end_the_notes():
    lags = np.column_stack([SERIES[:-1], U[1:]])
    assert notes(lags, SERIES[1:], endogenous=0, instruments=U[:-1]) == ""
    coloured = U + lfilter([1], [1, -0.8], NOISE)
    assert "consecutive rows" in notes(U, coloured)
    assert notes(U, coloured, groups=np.arange(400) // 20) == ""
    assert "consecutive rows" in notes(U, coloured, groups=np.arange(400) % 20)
    assert notes(U, coloured, signs=RNG.choice([-1, 1], (20, 19)).repeat(20, axis=0)) == ""


def test_independent_noise_is_rarely_noted():
    rng, time = np.random.default_rng(1), np.linspace(0, 1, 40)
    trend, pairs = np.vander(time, 5)[:, :-1], np.eye(20).repeat(2, axis=0)[:, 1:]
    found = [
        notes(*problem)
        for _ in range(50)
        for problem in (
            (trend, rng.standard_cauchy(40)),
            (trend, rng.normal(size=40) * np.exp(6 * time)),
            (pairs, rng.normal(size=40)),
            (rng.integers(0, 2, (40, 6)), rng.integers(0, 2, 40)),
        )
    ]
    assert sum(map(bool, found)) <= 1


def test_exact_and_nearly_exact_fits_are_not_noted():
    assert notes(np.arange(50), np.arange(50) + 1) == ""
    assert notes(np.column_stack([U[1:], U[:-1]]), U[:-1] + 1e-6 * NOISE[1:]) == ""
    assert notes(U * 1e307, NOISE * 1e-320, weights=np.zeros(400)) == ""


def test_a_note_changes_no_number_and_survives_a_merge(monkeypatch):
    first, second = (
        Sums.from_data(SERIES[k : k + 99], SERIES[k + 1 : k + 100], first_row=k) for k in (0, 99)
    )
    assert (first + second).notes == first.notes and first.notes[0].kind == "assumption"
    monkeypatch.setattr("spsbox.sums.sums.examine", lambda design: [])
    quiet = Sums.from_data(SERIES[:99], SERIES[1:100])
    assert not quiet.notes and quiet.moments.gram.fractions() == first.moments.gram.fractions()


def test_a_missing_intercept_is_told_from_correlated_noise():
    assert "--intercept" in " ".join(Sums.from_data(U, 5 + U + NOISE).notes)
    assert "strongly correlated" in " ".join(Sums.from_data(U, 5 + SERIES).notes)


@pytest.mark.parametrize("noise", [1, 0.001])
def test_weights_that_are_a_power_of_the_response_are_noted(noise):
    x = 10 + np.abs(20 * U)
    y = 2 * x + noise * NOISE
    assert "power of the response" in notes(x, y, weights=np.float32(1 / y**2))
    assert "power of 'x1'" in notes(x, y, weights=x, endogenous=0, instruments=U**2)
    assert notes(x, y, weights=1 / x**2) == notes(x, y, weights=np.arange(400.0)) == ""
