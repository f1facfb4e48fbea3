import tracemalloc

import numpy as np
import pytest

import spsbox
from spsbox.bench import compare, comparison
from spsbox.bench.picture import new_axes
from spsbox.bench.reference import sample_volume
from spsbox.bench.report import duration, percent
from tests.support import linear_data


@pytest.fixture(autouse=True)
def short_ladders(monkeypatch):
    """The runs then end by their count, not by the clock."""
    monkeypatch.setattr(comparison, "_RUNGS", 2)


def region_of(n, **options):
    return spsbox.confidence_region(*linear_data(0, 30 * n, n), m=20, q=2, **options)


def runs_of(result, method):
    return [run for run in result.runs if run.method == method]


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_solver_errs_outward_and_the_grid_inward(n):
    result = compare(region_of(n), time_limit=20)
    assert (result.status, result.notes) == ("converged", ())
    assert list(dict.fromkeys(run.method for run in result.runs)) == [
        "box",
        "contraction",
        "bisection",
        "grid",
    ]
    for run in result.runs:
        assert run.face_errors.shape == (n, 2) and run.seconds > 0 and run.megabytes > 0
        if run.method == "grid":
            assert (run.face_errors <= 1e-6).all() and -0.2 < run.face_error < 0
            assert 0 < run.cut_off < 0.2 and run.volume_error < 0.1
        else:
            assert (run.face_errors >= 0).all() and run.face_error <= 0.011 and run.cut_off == 0
    for run in runs_of(result, "contraction") + runs_of(result, "bisection"):
        assert run.volume_errors[0] <= 1e-8 and run.volume_errors[1] >= -1e-8
    assert not tracemalloc.is_tracing()


def test_only_the_bisection_runs_have_contraction_off(monkeypatch):
    seen, pave = [], spsbox.Region.pave

    def spy(self, *arguments, **options):
        seen.append(options.get("contract"))
        return pave(self, *arguments, **options)

    monkeypatch.setattr(spsbox.Region, "pave", spy)
    compare(region_of(2), time_limit=20)
    assert list(dict.fromkeys(seen)) == [None, True, False]


@pytest.mark.parametrize("frame", ["axes", "whitened"])
def test_the_sampled_volume_and_cut_agree_with_fine_pavings(frame):
    region = region_of(2)
    sample = sample_volume(region, region.pave(0.3, frame=frame), 20)
    whole = np.mean(region.pave(1e-4).volume)
    assert sample.noise < 1e-3 and abs(sample.volume / whole - 1) < 4 * sample.noise + 1e-4
    half = np.column_stack([region.estimate - [0, 9], region.estimate + 9])
    kept = np.mean(region_of(2, search=half).pave(1e-4).volume)
    assert sample.share_outside(half) == pytest.approx(1 - kept / whole, abs=0.005)


def test_an_empty_region_has_no_runs():
    result = compare(region_of(2, search=(50, 60)))
    assert (result.status, result.runs) == ("empty", ())
    assert "nothing to compare" in result.summary()
    assert not any(ax.lines for ax in result.plot(new_axes()))


def test_an_unbounded_region_names_the_remedy():
    X, y = linear_data(0, 40, 2)
    with pytest.raises(ValueError, match=r"no finite outer box.*--search"):
        compare(spsbox.confidence_region(np.column_stack([X, X[:, 0]]), y))


def test_a_region_of_one_point_has_no_volume_to_compare():
    X = np.round(8 * linear_data(0, 40, 2)[0])
    result = compare(spsbox.confidence_region(X, X @ [1.0, 2.0], m=20, q=2), time_limit=20)
    assert np.isnan(result.volume) and "volume could not be measured" in result.summary()
    assert runs_of(result, "box")[-1].face_error == 0


def test_fifty_parameters_get_no_grid():
    region = spsbox.confidence_region(*linear_data(0, 600, 50), m=4, q=1)
    result = compare(region, time_limit=0.05)
    assert runs_of(result, "box") and not runs_of(result, "grid")
    assert "2^50" in result.summary()


def test_ctrl_c_keeps_the_runs_so_far():
    def interrupt(share):
        if share > 0.3:
            raise KeyboardInterrupt

    result = compare(region_of(2), time_limit=20, progress=interrupt)
    assert result.status == "budget" and result.notes[-1].startswith("Interrupted")
    assert {run.method for run in result.runs} == {"box"}


def test_the_picture_shows_every_run():
    result = compare(region_of(2), time_limit=20)
    faces, volume = result.plot(new_axes())
    grid = runs_of(result, "grid")
    assert len(faces.lines) == 4
    assert faces.lines[-1].get_xydata().tolist() == [[run.seconds, -run.face_error] for run in grid]
    assert list(volume.lines[2].get_ydata()) == [run.volume_error for run in grid]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": np.inf}, "finite"),
        ({"threads": 0}, "threads"),
        ({"progress": 3}, "progress"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        compare(region_of(1), **options)


def test_numbers_are_written_plainly():
    shares = (0, np.nan, -0.0999, 0.0123, 3e-8, 12.34)
    assert list(map(percent, shares)) == ["0", "?", "-10%", "+1.2%", "+0.0000030%", "+1,234%"]
    assert list(map(duration, (4e-4, 0.9999, 1234.5))) == ["0.4 ms", "1 s", "1,230 s"]


def test_a_thin_region_names_the_whitened_frame_and_escapes_the_grid():
    X, y = linear_data(0, 60, 1)
    result = compare(spsbox.confidence_region(X + 1e9, y, intercept=True, m=20, q=2), time_limit=0.2)
    assert any("--frame whitened" in note for note in result.notes)
    assert runs_of(result, "contraction")[-1].setting == "gap 1"
    assert runs_of(result, "grid")[0].cut_off > 0.5
