from itertools import combinations

import numpy as np
import pytest

from spsbox.solver.subsets import search
from spsbox.solver.subsets.search import SubsetSearch
from tests.solver.subsets.problems import GO, GOAL, NO_FLATS, conflicts_of, half_spaces, proves, sign_quadrics


def problem(seed):
    rng = np.random.default_rng(seed)
    quadrics = sign_quadrics(rng.normal(size=(14, 3)), rng.normal(size=14), 13, 1 + seed % 4, rng)
    walls = half_spaces(np.column_stack([rng.normal(size=(2, 3)), [-0.1, 0.1]])) if seed % 3 else None
    return quadrics, walls, rng.uniform(-1, 1, 3)


@pytest.mark.parametrize("quota", [3000, 10**9])
@pytest.mark.parametrize("seed", range(12))
def test_every_subset_holds_a_proven_conflict(seed, quota):
    quadrics, walls, direction = problem(seed)
    found = SubsetSearch(quadrics, walls).maximise(direction, GOAL._replace(quota=quota), GO, NO_FLATS, True)
    forms = quadrics.forms if walls is None else np.concatenate([quadrics.forms, walls.forms])
    assert all(each.bound <= found.outer and proves(each, forms, direction) for each in conflicts_of(found))
    sets = [{j for j in each.members if j < len(quadrics)} for each in conflicts_of(found)]
    for subset in combinations(range(len(quadrics)), quadrics.need):
        assert any(members <= set(subset) for members in sets)


def test_a_full_log_grows_and_none_is_kept_unasked(monkeypatch):
    quadrics, walls, direction = problem(2)
    solver = SubsetSearch(quadrics, walls)
    assert solver.maximise(direction, GOAL, GO, NO_FLATS).conflicts == ()
    whole = solver.maximise(direction, GOAL, GO, NO_FLATS, log=True)
    monkeypatch.setattr(search, "_FIRST_LOG", 9)
    monkeypatch.setattr(search, "_PYTHON_LOG", 9)
    grown = solver.maximise(direction, GOAL, GO, NO_FLATS, log=True)
    assert [each.bound for each in conflicts_of(grown)] == [each.bound for each in conflicts_of(whole)] != []
