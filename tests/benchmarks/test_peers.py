"""No ratio may rest on a wrong peer."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from benchmarks.cases import synthetic
from benchmarks.measure import Unavailable, WrongAnswer, in_own_process, require
from benchmarks.peers.codac_paver import codac_paving
from benchmarks.peers.direct_grid import direct_grid_box
from benchmarks.peers.ellipsoid import ellipsoid_box
from benchmarks.peers.paved import Paved
from benchmarks.peers.scip import scip_box
from benchmarks.peers.sivia import sivia_paving
from benchmarks.sections.pavings import check_paving
from spsbox.bench.grid import ScaledProblem, sample_grid


def needs(module):
    try:
        require(module, module)
    except Unavailable as reason:
        pytest.skip(str(reason))


def test_the_ellipsoid_has_the_radius_that_a_search_over_angles_finds():
    case = synthetic(2, m=8, q=2, rows=40)
    basis, triangle = np.linalg.qr(case.X)
    residuals = case.y - basis @ (basis.T @ case.y)

    def radius(signs):
        slope, start = basis.T @ (signs[:, None] * basis), basis.T @ (signs * residuals)

        def reach(angle):  # where t² = ‖start − t slope u‖²
            step = slope @ [np.cos(angle), np.sin(angle)]
            return np.roots([1 - step @ step, 2 * start @ step, -start @ start]).max()

        best = max(np.linspace(0, 2 * np.pi, 100), key=reach)
        return -minimize_scalar(lambda angle: -reach(angle), bounds=(best - 0.1, best + 0.1)).fun

    second = sorted(map(radius, case.signs.T))[-2]
    box = ellipsoid_box(case.X, case.y, case.signs, case.q)
    assert np.diff(box)[:, 0] / 2 == pytest.approx(second * np.linalg.norm(np.linalg.inv(triangle), axis=1))
    assert ((box - case.region().box().attained) * [-1, 1] > 0).all()


@pytest.mark.parametrize("norm", ["whitened", "plain"])
def test_the_two_grids_agree(norm):
    case = synthetic(3, m=20, q=2, norm=norm)
    problem = case.scaled()
    assert direct_grid_box(case, problem.start, 15) == pytest.approx(sample_grid(problem, 15).hull, rel=1e-12)


def test_scip_finds_our_hull():
    needs("pyscipopt")
    case = synthetic(2, m=6, q=2)
    theirs, hull = scip_box(case.scaled(widen=1.25), 60), case.region().box().outer
    assert theirs.solved.all() and (np.abs(theirs.outer - hull) < 1e-4 * np.diff(hull)).all()


@pytest.mark.parametrize(("module", "peer"), [("codac", codac_paving), ("interval", sivia_paving)])
def test_a_paver_brackets_a_known_area(module, peer):
    """Two of three: a disc, the indefinite xy < 0 and the half plane x < 0. That is 1 + π/8 of 4."""
    needs(module)
    disc, quadrants, half = np.diag([1.0, 1.0, -0.25]), np.zeros((3, 3)), np.zeros((3, 3))
    quadrants[0, 1] = quadrants[1, 0] = half[0, 2] = half[2, 0] = 1
    problem = ScaledProblem(np.array([disc, quadrants, half]), 2, np.array([[-1.0, 1.0]] * 2))
    paved = in_own_process(peer, problem, 0.2)
    assert paved.shares[0] < (1 + np.pi / 8) / 4 < paved.shares[1] and paved.gap < 0.5


def test_a_wrong_paving_is_caught():
    case = synthetic(2, m=20, q=2)
    problem, whole = case.scaled(), np.array([[[-1.0, 1.0]] * 2])
    check_paving(case, problem, Paved(whole / 10, whole, 1.0))
    with pytest.raises(WrongAnswer, match="miss"):
        check_paving(case, problem, Paved(whole[:0], whole / 2, 1.0))
    with pytest.raises(WrongAnswer, match="leave"):
        check_paving(case, problem, Paved(whole / 1000 + 0.999, whole, 1.0))
