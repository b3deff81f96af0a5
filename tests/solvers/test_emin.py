import numpy as np
import pyamg
import pytest
from numpy.testing import assert_array_equal
from support import commuting_error, iterations, noise, small

from hcurl_emin import emin_solver
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.system.ordering import local_order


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
