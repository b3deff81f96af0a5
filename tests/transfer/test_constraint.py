from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from support import noise

from hcurl_emin._kernels import (
    local_graphs,
)
from hcurl_emin.coarsening.aggregates import as_matrix
from hcurl_emin.sparse.csr import (
    as_csr,
    entry_rows,
    with_data,
)
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.transfer.coarse_gradient import coarse_mesh
from hcurl_emin.transfer.constraint import commuting_constraint
from hcurl_emin.transfer.pattern import pruned_pattern
from hcurl_emin.transfer.piecewise_constant import algorithm_1

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


@pytest.mark.parametrize("distinct", [50, 2 * local_graphs.REMEMBERED_SHAPES])
def test_number_shapes(distinct):
    keys = np.random.default_rng(0).integers(distinct, size=4 * distinct)
    numbers, first_with = np.empty(len(keys), np.uint32), np.empty(len(keys), np.int32)
    count = local_graphs.number_shapes(keys, numbers, first_with)
    assert_array_equal(keys[first_with[:count][numbers]], keys)
    assert count == len(set(keys)) if distinct == 50 else count < len(keys)


@pytest.mark.parametrize("fixed", [0, 8])
def test_constraint_with_repair_and_pruning(triangles, fixed):
    """Nodes interpolate from far away, so that local graphs fall apart."""
    D, rng = as_csr(triangles.D[:, fixed:]), np.random.default_rng(0)
    aggregates = np.arange(D.shape[1]) // 4
    count = aggregates.max() + 1
    P_nodal = as_csr(
        0.7 * as_matrix(aggregates, count)
        + 0.3 * as_matrix(rng.integers(count, size=D.shape[1]), count)
    )
    constraint = commuting_constraint(
        Gradient(D), P_nodal, coarse_mesh(Gradient(D), aggregates, count)
    )
    assert constraint.repaired_rows > 0

    G, reach = constraint.coarse.D.toarray(), (abs(D) @ P_nodal).toarray() > 0
    N, T = constraint.N, (D @ P_nodal).toarray()
    start = with_data(N, noise(N.nnz))
    before = start.toarray()
    after = constraint.enforce(start).toarray()
    for row, nodes in enumerate(reach):
        edges = np.flatnonzero(~G[:, ~nodes].any(axis=1))
        assert sorted(N.indices[N.indptr[row] : N.indptr[row + 1]]) == list(edges)
        change = np.linalg.lstsq(G[edges].T, T[row] - before[row] @ G)[0]
        assert_allclose(after[row, edges], before[row, edges] + change, atol=1e-12)
    assert_allclose(after @ G, T, atol=1e-12)

    directions = np.tile([1.0, 0], (len(T), 1)), np.tile([0, 1.0], (len(G), 1))
    trees = pruned_pattern(N, constraint.T, constraint.coarse, directions, 0.5)
    for row in range(len(T)):
        kept, whole = (G[M.indices[M.indptr[row] : M.indptr[row + 1]]] for M in (trees, N))
        assert len(kept) == (np.linalg.matrix_rank(whole) if len(whole) else 0)
        assert len(kept) == 0 or np.linalg.matrix_rank(kept) == len(kept)
    assert trees.nnz < N.nnz
    pruned = commuting_constraint(Gradient(D), P_nodal, constraint.coarse, lambda *_: trees)
    assert_allclose(pruned.enforce(start).toarray() @ G, T, atol=1e-12)


@pytest.mark.parametrize("fixed", [0, 8])
def test_whitney_forms(triangles, fixed):
    D = as_csr(triangles.D[:, fixed:].multiply(1 + noise(triangles.D.shape[0])[:, None] ** 2))
    gradient, aggregates = Gradient(D), np.arange(D.shape[1]) // 4
    count = aggregates.max() + 1
    spread = abs(D.T @ D) @ as_matrix(aggregates, count)
    P_nodal = as_csr(spread / spread.sum(axis=1)[:, None])
    constraint = commuting_constraint(
        Gradient(D), P_nodal, coarse_mesh(gradient, aggregates, count)
    )

    phi, N = block_diag(P_nodal.toarray(), 1.0), constraint.N  # the Dirichlet node is its own
    (i, j), (a, b) = gradient.ends.T, constraint.coarse.ends.T
    forms = gradient.scale[:, None] * (phi[i][:, a] * phi[j][:, b] - phi[i][:, b] * phi[j][:, a])
    expected = constraint.correct(with_data(N, forms[entry_rows(N), N.indices]))
    assert_allclose(constraint.whitney_forms(gradient.ends).data, expected.data, atol=1e-12)


def test_algorithm_1_gives_every_column_a_row():
    P = np.array([[0.6, 0.4, 0], [0.7, 0.3, 0], [0.5, 0.1, 0.4], [0.1, 0, 0.9], [1, 0, 0]])
    assert_array_equal(algorithm_1(as_csr(P), None, passes=3), [1, 0, 0, 2, 0])


def test_coarse_edges_join_aggregates_that_touch(triangles):
    aggregates = np.arange(64) // 5
    touching = abs(triangles.D @ as_matrix(aggregates, 13)).toarray()
    expected = [pair for pair in combinations(range(13), 2) if touching[:, pair].all(axis=1).any()]
    assert_array_equal(coarse_mesh(Gradient(triangles.D), aggregates, 13).ends, expected)
