import numpy as np
import pytest
from scipy.spatial.distance import pdist

from spsbox import plot
from spsbox.network import Network, diffuse, paper_scenario
from tests.plot.reading import marked
from tests.support import linear_data


def dots(ax):
    return {collection.get_label(): collection for collection in ax.collections}


def test_each_node_has_its_place_and_its_weight():
    network, X, y, _ = paper_scenario(size=40)
    run = diffuse(network, X, y, protocol="metropolis", rounds=2, m=10)
    ax, weights = plot.network(run, 7), run.weights(7)
    assert 1 < np.count_nonzero(weights) < 40
    assert (dots(ax)["_heard"].get_array() == weights[weights > 0]).all()
    assert (dots(ax)["_heard"].get_offsets() == network.positions[weights > 0]).all()
    assert (dots(ax)["_unheard"].get_offsets() == network.positions[weights == 0]).all()
    assert (marked(ax, "_chosen")[0] == network.positions[7]).all()
    assert len(ax.patches[0].get_path()) == 2 * len(network.edges)
    with pytest.raises(ValueError, match="node 40"):
        plot.network(run, 40)
    with pytest.raises(ValueError, match="diffuse"):
        plot.network(network)


@pytest.mark.parametrize(
    "size, edges", [(1, []), (3, []), (12, [(0, k) for k in range(1, 10)]), (700, [(0, 1)])]
)
def test_nodes_with_no_positions_are_laid_out_apart(size, edges):
    run = diffuse(Network.from_edges(edges, size), *linear_data(0, size, 1), m=2, rounds=1)
    ax = plot.network(run)
    ax.figure.canvas.draw()
    places = np.vstack([collection.get_offsets() for collection in ax.collections])
    assert places.shape == (size, 2) and np.isfinite(places).all()
    assert (pdist(places) > (0.05 * np.ptp(places) if size < 100 else 0)).all()
