import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from hcurl_emin._kernels import (
    mesh_graph,
)
from hcurl_emin.sparse.csr import (
    arrays,
    as_csr,
)
from hcurl_emin.system.ordering import breadth_first_order

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_breadth_first(triangles):
    numbering = breadth_first_order(triangles.D)
    distance = shortest_path(abs(triangles.D.T @ triangles.D), unweighted=True)[numbering.nodes[0]]
    assert (np.diff(distance[numbering.nodes]) >= 0).all()
    assert sorted(numbering.edges) == list(range(triangles.D.shape[0]))


def test_measure_band(triangles):
    D = as_csr(triangles.D[:, 8:])
    touches = D.toarray() != 0
    edge_gaps = [np.ptp(np.flatnonzero(column)) for column in touches.T]
    node_gaps = [np.ptp(np.flatnonzero(row)) for row in touches if row.any()]
    found = mesh_graph.measure_band(arrays(D), np.full(D.shape[1], D.shape[0], np.int32))
    assert found == (max(edge_gaps), max(node_gaps), node_gaps.count(1))
