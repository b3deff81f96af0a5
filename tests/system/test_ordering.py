import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import triu
from scipy.sparse.csgraph import shortest_path
from support import shuffled

from hcurl_emin._kernels import (
    mesh_graph,
)
from hcurl_emin._kernels.sweep_order import WINDOW
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.csr import (
    arrays,
    as_csr,
)
from hcurl_emin.system.ordering import breadth_first_order, for_quick_sweeps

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


def test_the_order_for_quick_sweeps_has_runs_of_one_length():
    problem = model_problem(mesh="tet", n=12, distortion=0.2)
    A, D, _ = shuffled(problem.A, problem.D)
    A, plain = as_csr(A), breadth_first_order(as_csr(D))
    quick = for_quick_sweeps(plain, A)
    assert_array_equal(np.sort(quick.edges), np.arange(A.shape[0]))
    assert_array_equal(quick.edge_places // WINDOW, plain.edge_places // WINDOW)

    def changes_of_length(order):
        pairs = (np.diff(triu(A[order.edges][:, order.edges], 1, "csr").indptr) + 1) // 2
        return np.count_nonzero(np.diff(pairs))

    assert changes_of_length(quick) < changes_of_length(plain) / 3
