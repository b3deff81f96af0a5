import pickle

import numpy as np
import pyamg
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import cg
from support import KINDS, commuting_error, compatible, iterations, noise, shuffled, small

from hcurl_emin import ConvergenceWarning, emin_solver
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.paper import paper_solver
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.system.numbering import local_order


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
    assert iterations(ml, A) <= 25


@pytest.mark.parametrize("minimizer", ["jacobi", "cg"])
@pytest.mark.parametrize("kind", KINDS)
def test_energy_falls_and_is_recorded(kind, minimizer):
    problem = small(kind)
    level = emin_solver(problem.A, problem.D, iterations=4, omega=0.3, minimizer=minimizer).levels[
        0
    ]
    assert len(level.energies) == 5
    assert (np.diff(level.energies) < 0).all()
    assert level.energies[-1] == pytest.approx((level.P.T @ level.A @ level.P).trace() / 2)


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
    M = emin_solver(problem.A, problem.D, max_coarse=5, **settings).aspreconditioner()
    dense, b = M @ np.eye(M.shape[0]), noise(M.shape[0])
    assert_allclose(dense, dense.T, atol=1e-11 * abs(dense).max())
    assert np.linalg.eigvalsh(dense).min() > 0
    x, info = cg(problem.A, b, M=M, rtol=1e-8, maxiter=20)
    assert info == 0
    assert np.linalg.norm(b - problem.A @ x) < 2e-8 * np.linalg.norm(b)


@pytest.mark.parametrize(("kind", "n"), [("tri", 250), ("quad", 300), ("tet", 28), ("hex", 34)])
@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
def test_larger_meshes_and_two_threads(kind, n, boundary):
    problem = model_problem(mesh=kind, n=n, boundary=boundary)
    A, b = problem.A, noise(problem.A.shape[0])
    one, two, again = (emin_solver(A, problem.D, threads=count) for count in (1, 2, 2))
    assert iterations(two, A, b) - 2 <= iterations(one, A, b) <= 25
    assert_array_equal(two.solve(b), again.solve(b))


def test_only_a_banded_numbering_is_kept():
    D = model_problem(mesh="tri", n=60).D
    edges, nodes = (np.random.default_rng(0).permutation(count) for count in D.shape)
    within_band = nodes[np.argsort(nodes // 60, kind="stable")]
    assert local_order(D).is_callers
    for other in D[edges], D[:, nodes], D[:, within_band]:
        assert not local_order(as_csr(other)).is_callers


def test_a_million_edges_with_a_dirichlet_boundary():
    problem = model_problem(mesh="tet", n=53, boundary="dirichlet")
    A = problem.A
    assert iterations(emin_solver(A, problem.D), A, noise(A.shape[0])) <= 25


VARIANTS = [
    {"iterations": 0},
    {"coarsening": "smoothed_aggregation"},
    {"coarsening": "ruge_stuben"},
    {"piecewise_constant": "algorithm_1"},
    {"start": "ones"},
    {"start": "least_norm"},
    {"energy": "S"},
    {"energy": "gauged", "minimizer": "cg", "iterations": 3},
    {"prune": 0.3},
    {"ordering": "given", "cycle": "V"},
    {"max_levels": 2, "drop_tol": 0.2},
]


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
@pytest.mark.parametrize(("kind", "boundary"), [("tri", "natural"), ("tet", "dirichlet")])
def test_each_variant_commutes_converges_and_differs(kind, boundary, settings):
    problem = small(kind, boundary)
    inputs = {"coordinates": problem.coordinates, "S": problem.extras["S"](), "max_coarse": 30}
    inputs["ordering"] = "breadth_first"
    ml, plain = (emin_solver(problem.A, problem.D, **inputs | s) for s in (settings, {}))
    assert commuting_error(ml) < 1e-12
    assert iterations(ml, problem.A) <= 45
    ours, default = ml.levels[0], plain.levels[0]
    assert ours.energies != default.energies or (ours.aggregates != default.aggregates).any()


@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
def test_supplied_prolongators(boundary):
    problem = small("quad", boundary)
    nodal = pyamg.smoothed_aggregation_solver(problem.extras["mesh_nodal"]())
    for given in (nodal, [level.P for level in nodal.levels[:-1]]):
        ml = emin_solver(problem.A, problem.D, nodal_prolongators=given, max_coarse=30)
        assert ml.levels[1].D.shape[1] == nodal.levels[1].A.shape[0]
        assert commuting_error(ml) < 1e-12
        assert iterations(ml, problem.A) <= 15


def test_an_earlier_prolongator_as_the_start():
    problem = small("tri")
    once, twice = (emin_solver(problem.A, problem.D, iterations=k) for k in (1, 2))
    continued = emin_solver(problem.A, problem.D, initial_prolongators=once)
    assert abs(continued.levels[0].P - twice.levels[0].P).max() < 1e-12


def test_three_degrees_of_reuse():
    old, new = small("tet"), small("tet", sigma=50.0)
    ml = emin_solver(old.A, old.D)
    kept, anew, warm = (ml.update(new.A, r) for r in ("prolongators", "patterns", "warm_start"))
    assert (kept.levels[0].P != ml.levels[0].P).nnz == 0
    assert warm.levels[0].energies[-1] < anew.levels[0].energies[-1]
    for each in (kept, anew, warm):
        assert commuting_error(each) < 1e-12
        assert iterations(each, new.A) <= 16
    assert iterations(ml, old.A) <= 16


@pytest.mark.parametrize("settings", [{}, {"max_levels": 1}])
def test_a_hierarchy_can_be_pickled(settings):
    problem = small("hex")
    ml, b = emin_solver(problem.A, problem.D, **settings), compatible(problem.A)
    assert_array_equal(pickle.loads(pickle.dumps(ml)).solve(b), ml.solve(b))


def test_the_arguments_of_solve():
    problem = small()
    ml, b, seen = emin_solver(problem.A, problem.D), compatible(problem.A), []
    x = ml.solve(b, tol=1e-10, callback=seen.append)
    assert_allclose(seen[-1], x)
    assert ml.run(b, x0=x).iterations == 0
    assert ml.run(b, rtol=0, atol=1e-2 * np.linalg.norm(b)).iterations < 5
    assert ml.solve(b, maxiter=2, return_info=True)[1] == 2
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        ml.solve(b, maxiter=2)
    assert "Operator complexity" in str(ml)


def test_rounding_ends_the_solve_early():
    problem = model_problem(mesh="tri", n=100, sigma=1e-7)
    b = noise(problem.A.shape[0])
    outcome = emin_solver(problem.A, problem.D).run(b)
    assert outcome.status == "stagnated"
    assert outcome.iterations < 40
    true = np.linalg.norm(b - problem.A @ outcome.x) / np.linalg.norm(b)
    assert 1e-8 < true == pytest.approx(outcome.relative_residual)
