"""Names and regressors against formulaic's own evaluation, and what is refused."""

import dataclasses
import re

import formulaic
import numpy as np
import pandas as pd
import pytest

from spsbox.formulas import frames, tallies


def learned(text, frame):
    return frames.learn_from(frames.parse_over(text, frame, []), frame)


@pytest.mark.parametrize(
    "text",
    [
        "y ~ 1",
        "y ~ 0 + g + g:x",
        "np.log(y) ~ x*g + C(k)",
        "y ~ C(k, Treatment(10)):x + C(half) + flag + ordered",
        "y ~ C(g, contr.sum) + C(k, contr.poly) + C(flag, Helmert)",
        "y ~ center(x) + scale(z) + standardize(`my col`) + scale(k, center=2, scale=4)",
        "y ~ poly(x, 4) + poly(z, 2, raw=True)",
        "y ~ bs(x, df=6) + bs(z, df=5, include_intercept=True) + bs(k, knots=[2, 3], degree=2)",
        "y ~ cr(x, df=4, constraints='center') + cc(z, df=3, constraints='center') + cr(k, df=3)",
        "y ~ I(x**2) + {x*z} + I((x > 2) & (z < 0)) + C(x > 2):z + np.where(z > 0, x, 0) + I(g == 'a')",
        "y ~ scale(np.log(x) * center(z))",
        "y ~ . - ordered",
        "y ~ (x + z + g)**2 + g/k + Q('my col'):x",
        "y ~ C(g, levels=['c', 'b', 'a']) + C(k, levels=[10, 2, 1])",
    ],
)
def test_names_and_values_are_those_of_formulaic(frame, text):
    frame = frame.assign(half=frame.k / 2, flag=frame.z > 0, ordered=pd.Categorical(frame.g, list("cab")))
    response, expected = formulaic.model_matrix(text, frame)
    found = frames.design(learned(text, frame), frame)
    assert list(found.columns) == [*expected.columns, *response.columns]
    assert np.allclose(found, np.hstack([expected.to_numpy(float), response]), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y ~ xx", "'xx', which is no column. Did you mean x?"),
        ("y ~ . - zz", "'zz', which is no column"),
        ("y ~ np.log(w)", "'w', which is no column"),
        ("y ~ x + y", "'y' belongs to the response"),
        ("y ~ x:np.log(`y`)", "'y' belongs to the response"),
        ("y ~ bs(Q('y'), df=4)", "'y' belongs to the response"),
        ("np.log(y) ~ x + I(y > 2)", "'y' belongs to the response"),
        ("scale(y) ~ x", "the response cannot use scale"),
        ("g ~ x", "column 'g' holds text"),
        ("y ~ np.log(z)", "'np.log(z)': it gives NaN"),
        ("y ~ I(np.log(z) > 0)", "it gives NaN"),
        ("y ~ center(np.sqrt(z))", "it gives NaN"),
        ("y ~ I(x * 1e200):I(z * 1e200)", "beyond the largest double"),
        ("y ~ C(x):C(z)", "too many levels"),
        ("y ~ C(x > 0)", "only one level"),
        ("y ~ C(g, Treatment('q'))", "the reference 'q' is none of the levels"),
        ("y ~ C(g, levels=['a', 'b'])", "the level 'c' is not in the model"),
        ("y ~ np.log(g)", "'g' holds text"),
        ("y ~ poly(k, 3)", "needs 4 different values"),
        ("y ~ scale(0 * x)", "all the same"),
        ("y ~ bs(x, dg=3)", "unexpected keyword argument 'dg'"),
        ("y ~ I(x^2)", "x**2"),
        ("y ~ lag(x)", "--arx"),
        ("y ~ I(x - x.mean())", "center(x)"),
        ("y ~ I(x - np.mean(x))", "not a function that formulas have"),
        ("x", "has no response"),
        ("y + x ~ z", "exactly one response"),
        ("y ~ x | z", "separated by |"),
        ("y ~ (x", "cannot read the formula"),
        ("y ~ 0", "no term"),
    ],
)
def test_errors_name_the_cause(frame, text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        frames.design(learned(text, frame), frame)


@pytest.mark.parametrize(
    "code",
    [
        "open('made', 'w')",
        "np.save('made.npy', x)",
        "x.tofile('made')",
        "I((lambda: open('made', 'w'))())",
        "I([open('made', 'w') for x in z])",
        "np.log(x, z)",
        "np.log(x, out=z)",
        "I(x * 9**9**9**9)",
        "I('a' * 10**12)",
        "poly(x, 1000000000)",
        "center(x, _state=1)",
    ],
)
def test_a_term_runs_no_code_even_if_it_was_never_parsed(frame, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formula, before = dataclasses.replace(learned("y ~ x + z", frame), terms=((code,),)), frame.copy()
    with pytest.raises(ValueError):
        frames.new_points(formula, frame)
    assert not list(tmp_path.iterdir()) and frame.equals(before)


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
@pytest.mark.parametrize("column", ["x", "g", "k", "y"])
def test_a_missing_value_is_never_dropped(frame, column, gap):
    frame[column] = frame[column].astype(object)
    frame.loc[7, column] = gap
    with pytest.raises(ValueError, match=f"row 7 .*'{column}': the value is missing"):
        frames.design(learned("y ~ x + g + C(k)", frame), frame)


def test_a_factor_with_too_many_levels_is_named():
    frame = {"y": np.arange(400.0), "who": [f"n{i}" for i in range(400)]}
    with pytest.raises(ValueError, match=r"'who' in the formula: it has too many levels"):
        learned("y ~ who", frame)


def test_nothing_learned_depends_on_the_response(frame):
    text = "y ~ bs(x, df=5) + g*scale(z) + poly(`my col`, 2)"
    assert learned(text, frame) == learned(text, frame.assign(y=np.nan))


def test_a_coarsened_histogram_does_not_depend_on_the_chunks(monkeypatch):
    monkeypatch.setattr(tallies, "MOST_VALUES", 256)
    values = np.append(np.zeros(3000), 1.7e9 + np.random.default_rng(0).uniform(0, 1e4, 6000))
    whole = tallies.Histogram.of(values)
    first, *others = map(tallies.Histogram.of, np.split(values[::-1], [0, 5, 200, 4000]))
    assert whole.cleared and len(whole.values) <= 256
    assert sum(others, first).quantiles(3, distinct=False) == whole.quantiles(3, distinct=False)
    assert np.allclose(whole.quantiles(3, distinct=False), np.quantile(values, [0.25, 0.5, 0.75]), 0, 100)


@pytest.mark.parametrize(
    ("power", "advice"),
    [("z^2", "I(z**2)"), ("np.log(x)**3", "I(np.log(x)**3)"), ("`my col`**2", "I(`my col`**2)")],
)
def test_a_power_that_would_only_cross_a_term_with_itself_is_refused(frame, power, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        learned(f"y ~ x + {power}", frame)
    assert len(learned(f"y ~ x + {advice}", frame).names) == 3
