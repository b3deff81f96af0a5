import numpy as np
import pyamg
import pytest
from numpy.testing import assert_array_equal
from support import commuting_error, iterations, noise, small

from hcurl_emin import emin_solver
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.system.ordering import local_order

# Each bound on iterations here is the count that was measured, plus one.


@pytest.mark.parametrize(
    ("kind", "n", "boundary", "most_on_one", "most_on_two"),
    [
        ("tri", 250, "natural", 10, 10),
        ("tri", 250, "dirichlet", 12, 12),
        ("quad", 300, "natural", 10, 10),
        ("quad", 300, "dirichlet", 9, 9),
        ("tet", 28, "natural", 14, 15),
        ("tet", 28, "dirichlet", 14, 14),
        ("hex", 34, "natural", 8, 8),
        ("hex", 34, "dirichlet", 8, 8),
    ],
)
def test_larger_meshes_and_two_threads(kind, n, boundary, most_on_one, most_on_two):
    problem = model_problem(mesh=kind, n=n, boundary=boundary)
    A, b = problem.A, noise(problem.A.shape[0])
    one, two, again = (emin_solver(A, problem.D, threads=count) for count in (1, 2, 2))
    assert iterations(one, A, b) <= most_on_one
    assert iterations(two, A, b) <= most_on_two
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
    assert iterations(emin_solver(A, problem.D, threads=2), A, noise(A.shape[0])) <= 17


VARIANTS = [
    ({"iterations": 0}, {"tri": 9, "tet": 10}),
    ({"coarsening": "smoothed_aggregation"}, {"tri": 9, "tet": 10}),
    ({"coarsening": "ruge_stuben"}, {"tri": 9, "tet": 9}),
    ({"piecewise_constant": "algorithm_1"}, {"tri": 9, "tet": 10}),
    ({"start": "ones"}, {"tri": 16, "tet": 11}),
    ({"start": "least_norm"}, {"tri": 9, "tet": 10}),
    ({"energy": "S"}, {"tri": 9, "tet": 10}),
    ({"energy": "gauged", "minimizer": "cg", "iterations": 3}, {"tri": 10, "tet": 11}),
    ({"prune": 0.3}, {"tri": 13, "tet": 10}),
    ({"ordering": "given", "cycle": "V"}, {"tri": 9, "tet": 10}),
    ({"max_levels": 2, "drop_tol": 0.2}, {"tri": 9, "tet": 9}),
]


@pytest.mark.parametrize(("settings", "most"), VARIANTS, ids=[str(each) for each, _ in VARIANTS])
@pytest.mark.parametrize(("kind", "boundary"), [("tri", "natural"), ("tet", "dirichlet")])
def test_each_variant_commutes_converges_and_differs(kind, boundary, settings, most):
    problem = small(kind, boundary)
    inputs = {"coordinates": problem.coordinates, "S": problem.extras["S"](), "max_coarse": 30}
    inputs["ordering"] = "breadth_first"
    ml, plain = (emin_solver(problem.A, problem.D, **inputs | s) for s in (settings, {}))
    assert commuting_error(ml) < 1e-12
    assert iterations(ml, problem.A) <= most[kind]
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
        assert iterations(ml, problem.A) <= 7
