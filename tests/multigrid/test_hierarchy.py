import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import cg
from support import KINDS, commuting_error, compatible, iterations, noise, shuffled, small

from hcurl_emin import emin_solver
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.paper import paper_solver

# The iterations that were measured, plus one: in the mesh's numbering, and in a shuffled one.
MOST_ITERATIONS = {
    ("tri", "natural"): {emin_solver: (9, 9), paper_solver: (10, 12)},
    ("tri", "dirichlet"): {emin_solver: (9, 11), paper_solver: (11, 15)},
    ("quad", "natural"): {emin_solver: (7, 8), paper_solver: (7, 9)},
    ("quad", "dirichlet"): {emin_solver: (7, 9), paper_solver: (6, 10)},
    ("tet", "natural"): {emin_solver: (12, 12), paper_solver: (10, 12)},
    ("tet", "dirichlet"): {emin_solver: (10, 11), paper_solver: (14, 19)},
    ("hex", "natural"): {emin_solver: (7, 7), paper_solver: (6, 7)},
    ("hex", "dirichlet"): {emin_solver: (6, 6), paper_solver: (7, 8)},
}


@pytest.mark.parametrize("build", [emin_solver, paper_solver], ids=["emin", "paper"])
@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
@pytest.mark.parametrize("kind", KINDS)
def test_structure_is_preserved_on_every_level(kind, boundary, shuffle, build):
    problem = small(kind, boundary)
    A, D, S = problem.A, problem.D, problem.extras["S"]()
    if shuffle:
        A, D, Q = shuffled(A, D)
        S = Q @ S @ Q.T
    ml = build(A, D, max_coarse=1)
    assert len(ml.levels) >= 2 + (kind in ("tri", "quad") or build is emin_solver)
    assert commuting_error(ml) < 1e-12
    for fine, coarse in zip(ml.levels, ml.levels[1:], strict=False):
        S = fine.P.T @ S @ fine.P
        assert abs(S @ coarse.D).max() < 1e-13 * abs(A).max() * 100
        assert abs(fine.P.T @ fine.A @ fine.P - coarse.A).max() < 1e-12 * abs(A).max()
        assert_allclose(fine.P_nodal.sum(axis=1), 1)
    assert iterations(ml, A) <= MOST_ITERATIONS[kind, boundary][build][shuffle]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"smoother": "symmetric", "cycle": "W", "sweeps": 2},
        {"overcorrection": 1.99},
        {"overcorrection": 1.99, "cycle": "V"},
    ],
)
def test_the_preconditioner_is_symmetric_positive_and_serves_scipy(settings):
    problem = model_problem(mesh="tri", n=12, boundary="dirichlet")
    ml = emin_solver(problem.A, problem.D, max_coarse=5, **settings)
    M = ml.aspreconditioner()
    dense, b = M @ np.eye(M.shape[0]), noise(M.shape[0])
    assert_allclose(dense, dense.T, atol=1e-11 * abs(dense).max())
    assert np.linalg.eigvalsh(dense).min() > 0
    x, info = cg(problem.A, b, M=M, rtol=1e-8, maxiter=iterations(ml, problem.A, b) + 1)
    assert info == 0
    assert np.linalg.norm(b - problem.A @ x) < 2e-8 * np.linalg.norm(b)


@pytest.mark.parametrize("settings", [{}, {"max_levels": 1}])
def test_a_hierarchy_can_be_pickled(settings):
    problem = small("hex")
    ml, b = emin_solver(problem.A, problem.D, **settings), compatible(problem.A)
    assert_array_equal(pickle.loads(pickle.dumps(ml)).solve(b), ml.solve(b))
