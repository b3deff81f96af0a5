import numpy as np
import pytest
from dense import hierarchy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from support import iterations, small

from hcurl_emin import emin_solver
from hcurl_emin._kernels import (
    aggregation,
)
from hcurl_emin.coarsening.aggregates import as_matrix
from hcurl_emin.coarsening.edge_laplacian import edge_laplacian
from hcurl_emin.coarsening.sparse_aggregation import short_couplings, strong_graph
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.csr import (
    arrays,
    as_csr,
    with_data,
)
from hcurl_emin.sparse.rows import build_rows

pytestmark = pytest.mark.usefixtures("one_and_three_threads")


def test_short_couplings(triangles):
    N = as_csr(triangles.D.T @ triangles.A @ triangles.D)
    points = np.pad(triangles.coordinates * [1, 30], [(0, 0), (0, 1)])
    lengths = np.linalg.norm(points[:, None] - points, axis=2)
    shortest = np.where((N.toarray() != 0) & (lengths > 0), lengths, np.inf).min(axis=1)
    near = lengths <= 3.5 * np.maximum.outer(shortest, shortest)
    assert_array_equal(short_couplings(N, points).toarray(), N.toarray() * near)


@pytest.mark.parametrize("most", [2, 3, 22])
def test_smoothed_aggregates(triangles, most):
    N, aggregates = (
        as_csr(triangles.D.T @ triangles.A @ triangles.D),
        np.arange(64, dtype=np.uint32) // 3,
    )
    weights, own = np.maximum(-N.toarray(), 0), as_matrix(aggregates, 22).toarray()
    P = 0.2 * own + 0.8 * weights / weights.sum(1, keepdims=True) @ own
    P *= (0.3 * P.max(1, keepdims=True) < P) | (own > 0)
    others = P * (own == 0)
    P *= (others >= np.sort(others)[:, [1 - most]]) | (own > 0)
    arguments = arrays(N), aggregates, 0.8, 0.3, 0.0, most
    found = build_rows(aggregation.smoothed_aggregates, P.shape, N.nnz, *arguments)
    assert_allclose(found.toarray(), P / P.sum(1, keepdims=True))


def test_the_edge_laplacian():
    level = hierarchy("iron").levels[0]
    D, A = level.D.toarray(), level.A.toarray()
    assert_allclose(edge_laplacian(level).toarray(), D.T @ np.diag(np.diag(A)) @ D, atol=1e-9)


def test_strong_couplings_are_negative_and_dominant(triangles):
    N = as_csr(triangles.D.T @ triangles.A @ triangles.D)
    dense, largest = N.toarray(), -N.toarray().min(axis=1)
    floors = [0.1 * N.diagonal(), 0.27 * largest]
    direct = np.all([-dense > np.sqrt(np.outer(f, f)) for f in floors], axis=0) | np.eye(
        64, dtype=bool
    )
    plain, bridged = (
        with_data(S := strong_graph(N, 0.1, near), np.ones(S.nnz)).toarray() > 0
        for near in (csr_array(N.shape), N)
    )
    assert_array_equal(plain, direct)
    steps = shortest_path(csr_array(direct))
    assert (bridged >= (dense != 0) & (steps <= 2)).all() and bridged.sum() > plain.sum()
    assert (bridged <= (dense != 0) & np.isfinite(steps)).all()


@pytest.mark.parametrize(
    ("kind", "expected"), [("tet", "edges"), ("hex", "nodal"), ("tri", "nodal")]
)
def test_what_is_coarsened(kind, expected):
    problem = small(kind)
    assert emin_solver(problem.A, problem.D).decisions["coarsened_by"] == expected


def test_stacks_of_flat_tetrahedra_are_coarsened_along_the_stack():
    problem = model_problem(mesh="tet", n=12, stretch=1 / 30)
    assert iterations(emin_solver(problem.A, problem.D), problem.A) <= 10


def test_a_row_keeps_three_weights_on_tetrahedra_unless_nothing_is_truncated():
    problem = model_problem(mesh="tet", n=12, distortion=0.2)
    default, whole = (emin_solver(problem.A, problem.D, **s) for s in ({}, {"truncation": 0}))
    assert np.diff(default.levels[0].P_nodal.indptr).max() == 3
    assert np.diff(whole.levels[0].P_nodal.indptr).max() > 4


@pytest.mark.parametrize("sigma", [0.0, 1.0])
@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
def test_aggregates_stay_within_a_stack_of_flat_hexahedra(boundary, sigma):
    problem = model_problem(mesh="hex", n=12, stretch=1 / 30, boundary=boundary, sigma=sigma)
    ml = emin_solver(problem.A, problem.D)
    level, short = ml.levels[0], np.ptp(problem.coordinates, axis=0).argmin()
    heads, tails = (level.D > 0) @ (1 + level.aggregates), (level.D < 0) @ (1 + level.aggregates)
    within = (heads == tails) & (heads > 0)
    across = np.delete(problem.D @ problem.coordinates, short, axis=1)
    assert within.sum() > len(level.aggregates) / 2 and not across[within].any()
    assert iterations(ml, problem.A) <= 10
