"""Each kernel, through its thinnest caller, against a plain twin in dense NumPy."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, solve_triangular
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path
from support import long_band, noise, ragged_band, rough, rows_of

from hcurl_emin._kernels import (
    aggregation,
    inspection,
    layout,
    local_graphs,
    mesh_graph,
    signs,
    vectors,
)
from hcurl_emin._kernels.assembly import add_cells
from hcurl_emin._parallel import threads
from hcurl_emin.coarsening.sparse_aggregation import short_couplings
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.multigrid.subspaces import PATCH_SHIFT, Patches
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse import products, slabs
from hcurl_emin.sparse.csr import (
    arrays,
    as_csr,
    column_of_largest,
    entry_rows,
    with_data,
)
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import gathered, inverse_permutation, reciprocal
from hcurl_emin.system.numbering import Numbering, breadth_first_order
from hcurl_emin.transfer.coarse_gradient import coarse_mesh
from hcurl_emin.transfer.constraint import commuting_constraint
from hcurl_emin.transfer.pattern import pruned_pattern
from hcurl_emin.transfer.piecewise_constant import algorithm_1, as_matrix

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


@pytest.fixture(scope="module")
def problem():
    return model_problem(mesh="tri", n=8, distortion=0.2)


@pytest.fixture(params=["in slabs", "with spares", "in one slab"])
def matrix(request, problem):
    if request.param == "with spares":
        return long_band(900)
    return problem.A if request.param == "in slabs" else ragged_band(150)


def symmetric_sweep(A, r):
    order, x = rows_of(A._slabs), np.empty_like(r)
    dense = A.toarray()[order][:, order]
    forward = solve_triangular(dense, r[order], lower=True)
    x[order] = forward + solve_triangular(dense, r[order] - dense @ forward)
    return x


def test_vectors():
    x, y, p, Ap = noise((4, 50))
    assert vectors.dot(0, 50, x, y) == pytest.approx(x @ y)
    expected = x + 0.3 * p, y - 0.3 * Ap, 0.7 * p + Ap
    assert vectors.advance(0, 50, 0.3, p, Ap, x, y) == pytest.approx(expected[1] @ expected[1])
    vectors.scale_and_add(0, 50, 0.7, p, Ap)
    assert_allclose((x, y, p), expected)
    assert_array_equal(gathered(x, np.uint32([7, 2, 7])), x[[7, 2, 7]])
    assert_array_equal(reciprocal(x, 0.5, abs(y)), np.where(x > 0.5 * abs(y), 1 / x, 0))
    assert_array_equal(inverse_permutation(x.argsort().astype(np.uint32)), x.argsort().argsort())


def test_products():
    A, B, x = rough(40, 30), rough(30, 20, 1), noise(30)
    dense = A.toarray()
    assert_allclose(products.times(A, x), dense @ x, atol=1e-14)
    assert_allclose(products.squares_times(A, x), dense**2 @ x, atol=1e-14)
    assert_allclose(products.product(A, B).toarray(), dense @ B.toarray())
    assert_array_equal(products.transpose(A).toarray(), dense.T)
    assert_array_equal(column_of_largest(A), np.where(dense.any(1), dense.argmax(1), -1))
    products.add_scaled_rows(A, noise(40), A.data.copy())
    assert_allclose(A.toarray(), (1 + noise(40))[:, None] * dense)


@pytest.mark.parametrize("unit", [1, 1j])
def test_scipy_times_has_scipys_digits(unit):
    A, x = rough(40, 30) * unit, noise(30)
    assert_array_equal(products.scipy_times(A, x), A @ x)
    assert_array_equal(products.scipy_times(A, x + 1j), A @ (x + 1j))


def test_symmetric_products(matrix):
    size, dense = matrix.shape[0], matrix.toarray()
    A, P, x = Symmetric.of(matrix), rough(size, 12), noise(size)
    assert_allclose(A.toarray(), dense, atol=1e-12)
    assert_allclose(A @ x, dense @ x, atol=1e-10)
    assert_array_equal(products.diagonal_of(matrix), np.diag(dense))
    galerkin = P.toarray().T @ dense @ P.toarray()
    assert_allclose(A.galerkin(P, products.transpose(P)).toarray(), galerkin, atol=1e-10)
    values, trace = A.product_on_pattern(P)
    assert_allclose(with_data(P, values).toarray(), (dense @ P) * (P.toarray() != 0), atol=1e-10)
    assert trace == pytest.approx(np.trace(galerkin))


def test_renumbering_drops_small_entries(problem):
    size, dense = problem.A.shape[0], problem.A.toarray()
    old, floor = np.random.default_rng(0).permutation(size).astype(np.uint32), np.full(size, 9.0)
    kept = (abs(dense) > 81) | np.eye(size, dtype=bool)
    A = Symmetric(problem.A, old, inverse_permutation(old), floor)
    assert_allclose(A.tocsr().toarray(), (dense * kept)[old][:, old])
    D, columns = rough(size, 20), np.arange(20, dtype=np.uint32)[::-1].copy()
    assert_array_equal(Numbering(old, columns).gradient(D).toarray(), D.toarray()[old, ::-1])


def test_renumbering_drops_columns():
    D, places = rough(30, 20), np.full(20, layout.DROPPED)
    places[[3, 4, 19]] = 0, 1, 2
    arguments = arrays(D), np.arange(30, dtype=np.uint32), places
    found = build_rows(layout.renumbered_rows, (30, 3), D.nnz, *arguments)
    assert_array_equal(found.toarray(), D.toarray()[:, [3, 4, 19]])


def test_each_row_has_the_phase_of_its_slab():
    phases = np.array([[(4, 9), (0, 0), (13, 15)], [(9, 13), (0, 4), (15, 20)]])
    assert_array_equal(slabs.phase_of_rows(phases)[rows_of(phases)], [0] * 7 + [1] * 13)


def test_coupling_ranges(problem):
    A, (first, last) = problem.A, np.empty((2, 3), np.uint32)
    new, rows = np.random.default_rng(0).permutation(A.shape[0]).astype(np.uint32), [5, 90, 7]
    layout.coupling_ranges(0, 3, arrays(A), np.uint32(rows), new, 1 + new[rows].max(), first, last)
    coupled = [new[A[[row]].indices] for row in rows]
    assert list(first) == [each.min() for each in coupled]
    assert list(last) == [each[each <= new[rows].max()].max() for each in coupled]


@pytest.mark.parametrize("distinct", [50, 2 * local_graphs.REMEMBERED_SHAPES])
def test_number_shapes(distinct):
    keys = np.random.default_rng(0).integers(distinct, size=4 * distinct)
    numbers, first_with = np.empty(len(keys), np.uint32), np.empty(len(keys), np.int32)
    count = local_graphs.number_shapes(keys, numbers, first_with)
    assert_array_equal(keys[first_with[:count][numbers]], keys)
    assert count == len(set(keys)) if distinct == 50 else count < len(keys)


def test_add_cells():
    unknowns, matrices = np.uint32([[4, 0, 2], [2, 1, 4], [3, 0, 1]]), noise((3, 3, 3))
    expected = np.zeros((5, 5))
    for own, matrix in zip(unknowns, matrices, strict=True):
        expected[np.ix_(own, own)] += matrix
    A = as_csr(expected != 0) * 0.0
    add_cells(arrays(A), unknowns, matrices)
    assert_allclose(A.toarray(), expected)


def test_count_disorder():
    rng = np.random.default_rng(0)
    rows = [rng.integers(6, size=length) for length in rng.integers(4, size=60)]
    indptr, indices = np.cumsum([0, *map(len, rows)], dtype=np.uint32), np.concatenate(rows)
    found = threads.over_rows(inspection.count_disorder, 60, 60, indptr, np.uint32(indices))
    assert sum(found) == sum((np.diff(row) <= 0).sum() for row in rows)


def test_count_irregular_edges():
    D = as_csr(np.array([[2, -2, 0], [1, 1, 0], [0, 0, 1], [1, -1, 1], [0, 0, 0], [0, -1, 1]]))
    found = [inspection.count_irregular_edges(i, i + 1, arrays(D)) for i in range(6)]
    assert found == [0, 1, 1, 1, 1, 0]
    assert inspection.count_irregular_edges(0, 6, arrays(with_data(D, 0 * D.data))) == 6


def test_probes():
    diagonal, probes, floor = np.append(noise(999), 0), np.empty((1000, 2)), np.empty(1000)
    inspection.make_probes(0, 1000, diagonal, 25.0, 0.01, probes, floor)
    assert_allclose(probes[:, 0], np.append(abs(diagonal[:-1]) ** -0.5, 0.2))
    assert_allclose(floor, np.sqrt(0.01 * abs(diagonal)))
    assert_allclose(np.sort(probes[:, 1]), np.linspace(0, 1, 1000), atol=0.05)
    assert abs(np.corrcoef(probes[1:, 1], probes[:-1, 1])[0, 1]) < 0.1


def test_survey():
    A, probes, counts = rough(30, 30), noise((30, 2)), np.empty(30, np.int32)
    w, v = probes.T
    B = w[:, None] * A.toarray() * w
    skew = inspection.survey_rows(0, 30, arrays(A), probes, 0.2, counts)
    assert skew == pytest.approx((B * (v - v[:, None])).sum())
    assert_array_equal(counts, (abs(B) > 0.2).sum(axis=1))


@pytest.mark.parametrize("weights", [[1.0], [4 / 3], [1.1, 2.9, 0.7]])
def test_gauss_seidel(matrix, weights):
    A, (x, b) = Symmetric.of(matrix), noise((2, matrix.shape[0]))
    expected = x.copy()
    for weight in weights:
        expected += weight * symmetric_sweep(A, b - matrix @ expected)
    r = A.relax(1 / A.diagonal, x, b, weights)
    assert_allclose(x, expected, atol=1e-11)
    assert_allclose(r, b - matrix @ x, atol=1e-9)


@pytest.mark.parametrize("add", [True, False])
def test_gauss_seidel_on_gradients(problem, add):
    D = as_csr(problem.D[:, 8:].multiply(1 + noise(problem.D.shape[0])[:, None] ** 2))
    N, (x, r) = Symmetric.of(as_csr(D.T @ problem.A @ D)), noise((2, D.shape[0]))
    expected = add * x + D @ symmetric_sweep(N, D.T @ r)
    N.relax_potential(1 / N.diagonal, Gradient(D), r, x, add)
    assert_allclose(x, expected, atol=1e-11)


def test_patches(problem):
    dense, b, nodes = problem.A.toarray(), noise(problem.A.shape[0]), np.array([9, 10, 18])
    x = np.zeros_like(b)
    for node in [*nodes, *nodes[::-1]]:
        star = problem.D.toarray()[:, node] != 0
        x[star] += np.linalg.solve(
            (dense + PATCH_SHIFT * np.diag(np.diag(dense)))[star][:, star], (b - dense @ x)[star]
        )
    assert_allclose(Patches(Operator(Symmetric.of(problem.A), problem.D), nodes)(b), x)


def test_gradient(problem):
    D = as_csr(problem.D[:, 8:].multiply(1 + noise(problem.D.shape[0])[:, None] ** 2))
    gradient = Gradient(D)
    N = Symmetric.of(problem.A).on_gradients(gradient).toarray()
    assert_allclose(N, D.toarray().T @ problem.A.toarray() @ D.toarray(), atol=1e-9)
    values = np.exp(noise(D.shape[0]))
    uneven = [values[star].max() > 9 * values[star].min() for star in D.toarray().T != 0]
    assert_array_equal(gradient.uneven_nodes(values, 9), np.flatnonzero(uneven))


def test_breadth_first(problem):
    numbering = breadth_first_order(problem.D)
    distance = shortest_path(abs(problem.D.T @ problem.D), unweighted=True)[numbering.nodes[0]]
    assert (np.diff(distance[numbering.nodes]) >= 0).all()
    assert sorted(numbering.edges) == list(range(problem.D.shape[0]))


def test_measure_band(problem):
    D = as_csr(problem.D[:, 8:])
    touches = D.toarray() != 0
    edge_gaps = [np.ptp(np.flatnonzero(column)) for column in touches.T]
    node_gaps = [np.ptp(np.flatnonzero(row)) for row in touches if row.any()]
    found = mesh_graph.measure_band(arrays(D), np.full(D.shape[1], D.shape[0], np.int32))
    assert found == (max(edge_gaps), max(node_gaps), node_gaps.count(1))


def test_cheapest_signs(problem):
    flipped = problem.D.T.tocsr()[[27]].indices[:2]
    D = as_csr(problem.D.multiply(np.where(np.isin(range(161), flipped), -1, 1)[:, None]))
    Dt, flips, energies = products.transpose(D), np.zeros(D.nnz, bool), np.zeros(1)
    A, right = Symmetric.of(problem.A), (problem.D.T @ problem.A @ problem.D)[27, 27]
    for wanted, expected in (1e-9, 0.0), (0.01, right):  # the first is out of reach
        star = np.array([27]), A.upper, A.diagonal, arrays(Dt)
        signs.cheapest_signs(0, 1, *star, np.array([wanted]), flips, energies)
        assert energies[0] == pytest.approx(expected)


def test_strong_and_short_couplings(problem):
    N, gradient = as_csr(problem.D.T @ problem.A @ problem.D), Gradient(problem.D)
    floor = np.sqrt(0.2 * N.diagonal())
    direct, edges = (
        abs(N.toarray()) >= np.outer(floor, floor),
        (problem.D.T @ problem.D).toarray() != 0,
    )
    arguments = arrays(N), floor, arrays(gradient.Dt), gradient.ends
    found = build_rows(aggregation.strong_couplings, N.shape, N.nnz, *arguments)
    found = with_data(found, np.ones(found.nnz)).toarray() > 0
    steps = shortest_path(csr_array(direct))
    assert (found >= direct | (edges & (steps <= 2))).all()
    assert (found <= direct | (edges & np.isfinite(steps))).all()

    points = np.pad(problem.coordinates * [1, 30], [(0, 0), (0, 1)])
    lengths = np.linalg.norm(points[:, None] - points, axis=2)
    shortest = np.where((N.toarray() != 0) & (lengths > 0), lengths, np.inf).min(axis=1)
    near = lengths <= 3.5 * np.maximum.outer(shortest, shortest)
    assert_array_equal(short_couplings(N, points).toarray(), N.toarray() * near)


def test_smoothed_aggregates(problem):
    N, aggregates = as_csr(problem.D.T @ problem.A @ problem.D), np.arange(64, dtype=np.uint32) // 3
    weights, own = np.maximum(-N.toarray(), 0), as_matrix(aggregates, 22).toarray()
    P = 0.2 * own + 0.8 * weights / weights.sum(1, keepdims=True) @ own
    P *= (0.3 * P.max(1, keepdims=True) < P) | (own > 0)
    found = build_rows(
        aggregation.smoothed_aggregates, P.shape, N.nnz, arrays(N), aggregates, 0.8, 0.3
    )
    assert_allclose(found.toarray(), P / P.sum(1, keepdims=True))


@pytest.mark.parametrize("grounded", [0, 8])
def test_constraint_with_repair_and_pruning(problem, grounded):
    """Nodes interpolate from far away, so that local graphs fall apart."""
    D, rng = as_csr(problem.D[:, grounded:]), np.random.default_rng(0)
    aggregates = np.arange(D.shape[1]) // 4
    count = aggregates.max() + 1
    P_nodal = as_csr(
        0.7 * as_matrix(aggregates, count)
        + 0.3 * as_matrix(rng.integers(count, size=D.shape[1]), count)
    )
    constraint = commuting_constraint(D, P_nodal, coarse_mesh(Gradient(D), aggregates, count))
    assert constraint.repaired_rows > 0

    G, reach = constraint.coarse.D.toarray(), (abs(D) @ P_nodal).toarray() > 0
    N, T = constraint.pattern, (D @ P_nodal).toarray()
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
        assert connected_components(kept.T @ kept)[0] >= connected_components(whole.T @ whole)[0]


@pytest.mark.parametrize("grounded", [0, 8])
def test_whitney_forms(problem, grounded):
    D = as_csr(problem.D[:, grounded:].multiply(1 + noise(problem.D.shape[0])[:, None] ** 2))
    gradient, aggregates = Gradient(D), np.arange(D.shape[1]) // 4
    count = aggregates.max() + 1
    spread = abs(D.T @ D) @ as_matrix(aggregates, count)
    P_nodal = as_csr(spread / spread.sum(axis=1)[:, None])
    constraint = commuting_constraint(D, P_nodal, coarse_mesh(gradient, aggregates, count))

    phi, N = block_diag(P_nodal.toarray(), 1.0), constraint.pattern  # the ground is its own
    (i, j), (a, b) = gradient.ends.T, constraint.coarse.ends.T
    forms = gradient.scale[:, None] * (phi[i][:, a] * phi[j][:, b] - phi[i][:, b] * phi[j][:, a])
    expected = constraint.enforce(with_data(N, forms[entry_rows(N), N.indices]))
    assert_allclose(constraint.whitney_forms(gradient.ends).data, expected.data, atol=1e-12)


def test_algorithm_1_gives_every_column_a_row():
    P = np.array([[0.6, 0.4, 0], [0.7, 0.3, 0], [0.5, 0.1, 0.4], [0.1, 0, 0.9], [1, 0, 0]])
    assert_array_equal(algorithm_1(as_csr(P), None, passes=3), [1, 0, 0, 2, 0])


def test_coarse_edges_join_aggregates_that_touch(problem):
    aggregates = np.arange(64) // 5
    touching = abs(problem.D @ as_matrix(aggregates, 13)).toarray()
    expected = [pair for pair in combinations(range(13), 2) if touching[:, pair].all(axis=1).any()]
    assert_array_equal(coarse_mesh(Gradient(problem.D), aggregates, 13).ends, expected)
