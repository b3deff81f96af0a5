import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import cg, spsolve
from support import commuting_error, compatible, iterations, noise, shuffled, small

from hcurl_emin import ConvergenceWarning, components, emin_solver
from hcurl_emin._parallel import threads
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.peers.ngsolve_matrices import to_scipy
from hcurl_emin.problems.higher_order import forms, hcurl_space, ngsolve_problem
from hcurl_emin.problems.octree import octree, octree_problem

SPACES = {
    "order 2": lambda: ngsolve_problem(n=6, boundary="natural"),
    "complex": lambda: ngsolve_problem(order=1, n=6, imaginary=True),
    "sector": lambda: ngsolve_problem(order=0, shape="sector", n=9),
    "sector of order 2": lambda: ngsolve_problem(shape="sector", n=5),
    "octree": lambda: octree_problem(n=32),
}


@cache
def made(name):
    return SPACES[name]()


@pytest.fixture(params=SPACES)
def problem(request):
    return made(request.param)


@cache
def with_all_rows(sigma=1e-2):
    """NGSolve's own matrices at order 2, before any Dirichlet condition."""
    space = hcurl_space(2, "second", "cube", 6, "dirichlet", False)
    A = to_scipy(forms(space, sigma, 1e5)[0].Assemble().mat)
    G = to_scipy(space.CreateGradient()[0])
    return A, G, np.fromiter(space.FreeDofs(), bool), space.mesh


def with_dirichlet_rows(A, free):
    keep = sp.diags_array(free.astype(float))
    return keep @ A @ keep + sp.diags_array(1.0 - free)


def in_another_basis(A, G, mesh):
    """Each edge's two first unknowns become their sum and difference, as in a nodal basis."""
    e, rest = mesh.nedge, A.shape[0] - mesh.nedge
    second = sp.csr_array((np.ones(e), (np.arange(e), 2 * np.arange(e))), shape=(e, rest))
    others = sp.diags_array(1 - second.sum(axis=0))
    T = sp.block_array([[sp.eye_array(e), second], [second.T, others - second.T @ second]]).tocsr()
    inverse = T.T @ sp.diags_array(1 / (T @ T.T).diagonal())
    return inverse.T @ A @ inverse, T @ G, (T[:, :e], G[:e, : mesh.nv])


@pytest.mark.parametrize("kind", ["first", "second"])
@pytest.mark.parametrize(("order", "n"), [(1, 8), (2, 6), (3, 4)])
def test_orders(order, n, kind):
    problem = ngsolve_problem(order=order, kind=kind, n=n)
    assert iterations(emin_solver(problem.A, problem.D), problem.A, problem.b) <= 20


def test_solutions_are_those_of_a_direct_solver(problem):
    ml = emin_solver(problem.A, problem.D)
    assert iterations(ml, problem.A, problem.b) <= 18
    error = ml.solve(problem.b) - (x := spsolve(problem.A.tocsc(), problem.b))
    assert abs(error.conj() @ (problem.A @ error)) < 1e-12 * abs(x.conj() @ problem.b)


def test_levels_commute_and_are_galerkin(problem):
    ml = emin_solver(problem.A, problem.D, max_coarse=100)
    top, lowest = ml.levels[:2]
    assert len(ml.levels) == len(ml.level_table()) >= 3
    assert commuting_error(ml) < 1e-11 * abs(problem.D).max()
    assert abs(top.A - problem.A).max() == 0
    assert abs(top.P.T @ top.A @ top.P - lowest.A).max() < 1e-12 * abs(lowest.A).max()


def test_the_preconditioner_is_symmetric_and_survives_pickling(problem):
    ml = emin_solver(problem.A, problem.D)
    assert ml.levels
    u, v = (compatible(problem.A, seed) for seed in (1, 2))
    M = pickle.loads(pickle.dumps(ml)).aspreconditioner()
    assert u @ (M @ v) == pytest.approx(v @ ml.precondition(u), rel=1e-6)


def test_any_numbering_and_orientation(problem):
    A, G, Q = shuffled(problem.A, problem.D)
    assert iterations(emin_solver(A, G), A, Q @ problem.b) <= 20


@pytest.mark.parametrize("reuse", ["prolongators", "patterns", "warm_start"])
@pytest.mark.parametrize("name", ["order 2", "octree"])
def test_update(name, reuse):
    old = made(name)
    new = (
        octree_problem(n=32, frequency=30.0)
        if name == "octree"
        else ngsolve_problem(n=6, boundary="natural", sigma=0.3)
    )
    ml = emin_solver(old.A, old.D)
    assert iterations(ml.update(new.A, reuse), new.A, new.b) <= 20
    assert iterations(ml, old.A, old.b) <= 20


def test_update_refuses_other_dirichlet_rows():
    A, G, free, _ = with_all_rows()
    with pytest.raises(ValueError, match="other Dirichlet edges"):
        emin_solver(A, G).update(with_dirichlet_rows(A, free))


@pytest.mark.parametrize("sigma", [1e-2, 0.0])
@pytest.mark.parametrize("basis", ["hierarchical", "given"])
@pytest.mark.parametrize("form", ["rows of the identity", "removed", "rows removed, not nodes"])
def test_dirichlet_forms(form, basis, sigma):
    A, G, free, mesh = with_all_rows(sigma)
    lowest_order = None
    if basis == "given":
        A, G, lowest_order = in_another_basis(A, G, mesh)
    if form == "rows of the identity":
        A = with_dirichlet_rows(A, free)
    else:
        nodes = abs(G[~free]).sum(axis=0) == 0 if form == "removed" else slice(None)
        A, G = A[free][:, free], G[free][:, nodes]
        lowest_order = lowest_order and (lowest_order[0][free], lowest_order[1])
    ml = emin_solver(A, G, lowest_order=lowest_order, max_coarse=100)
    assert iterations(ml, A) <= 20
    assert ml.decisions["singular"] == (sigma == 0)
    assert commuting_error(ml) < 1e-11


def test_an_octree_with_a_dirichlet_boundary_and_insulating_air():
    problem, mesh = octree_problem(n=32, air=0.0), octree(32)
    free = (abs(mesh.edges) < 0.999 * mesh.nodes.max()).all(axis=1)
    A = with_dirichlet_rows(problem.A, free)
    assert iterations(emin_solver(A, problem.D), A, problem.b) <= 15


def test_virtual_edges_do_not_pass_for_wrong_signs():
    """Where mass dominates, reversing one of a row's virtual edges cancels that row's energy."""
    mesh = octree(16)
    sigma = np.where(noise(mesh.n_cells) > 1, 1e6, 1e-6)
    C = mesh.edge_curl
    A = C.T @ mesh.get_face_inner_product() @ C + mesh.get_edge_inner_product(sigma)
    assert iterations(emin_solver(A, mesh.nodal_gradient), A) <= 15


def test_a_basis_without_its_gradients_gets_the_level_too():
    A, G, _, mesh = with_all_rows()
    ml = emin_solver(A, G[:, : mesh.nv])
    assert len(ml.lowest_order.levels[0].edges) == mesh.nedge
    assert iterations(ml, A) <= 15


def test_a_space_whose_vertices_are_all_fixed():
    A, G, _, mesh = with_all_rows()
    free = np.arange(A.shape[0]) >= mesh.nedge
    A = with_dirichlet_rows(A, free)
    assert iterations(emin_solver(A, G), A) <= 10


def test_lowest_order_systems_get_no_level_above():
    for boundary in ("natural", "dirichlet"):
        problem = small(boundary=boundary)
        assert type(emin_solver(problem.A, problem.D)) is Hierarchy


def test_options_reach_the_hierarchy_below():
    A, G, _, mesh = with_all_rows()
    points = np.array([vertex.point for vertex in mesh.vertices])
    S = with_all_rows(0.0)[0]
    options = {"omega": 0.3, "cycle": "W", "krylov": "gmres", "sweeps": 4, "ordering": "given"}
    ml = emin_solver(A, G, coordinates=points, S=S, energy="S", max_coarse=50, **options)
    assert ml.components["minimizer"].omega == 0.3
    assert isinstance(ml.components["krylov"], components.GMRES)
    assert ml.decisions["space_sweeps"] == 4
    assert ml.levels[-1].A.shape[0] <= 50
    assert np.array_equal(ml.levels[1].coordinates, points)
    assert abs(ml.levels[1].energy - S[: mesh.nedge, : mesh.nedge]).max() < 1e-12
    assert iterations(ml, A) <= 15
    again = emin_solver(A, G, nodal_prolongators=ml, max_coarse=50)
    assert [k["nodes"] for k in again.level_table()] == [k["nodes"] for k in ml.level_table()]


def test_real_arithmetic_several_columns_and_scipy():
    problem = made("complex")
    ml = emin_solver(problem.A, problem.D, arithmetic="real")
    assert ml.levels[1].A.dtype == float
    assert iterations(ml, problem.A, problem.b) <= 40
    A, B = made("order 2").A, noise((made("order 2").A.shape[0], 2)) * (1 + 2j)
    ml = emin_solver(A, made("order 2").D)
    assert np.linalg.norm(A @ (B - ml.solve(A @ B))) <= 1e-8 * np.linalg.norm(A @ B)
    assert cg(A, compatible(A), M=ml.aspreconditioner(), rtol=1e-8, maxiter=20)[1] == 0


def test_threads(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1000)
    problem = ngsolve_problem(order=1, shape="sector", n=9)
    ml = emin_solver(problem.A, problem.D, threads=2)
    assert ml.threads == 2
    assert iterations(ml, problem.A, problem.b) <= 18


@pytest.mark.parametrize("basis", ["hierarchical", "given"])
def test_an_incompatible_source_is_named(basis):
    A, G, _, mesh = with_all_rows(0.0)
    A, G, lowest_order = in_another_basis(A, G, mesh) if basis == "given" else (A, G, None)
    with pytest.warns(ConvergenceWarning, match="b is incompatible"):
        emin_solver(A, G, lowest_order=lowest_order).solve(noise(A.shape[0]), maxiter=50)


@dataclass(frozen=True)
class Feeble:
    def setup(self, level):
        def relax(x, b, reverse):
            x += 0.01 * (b - level.A @ x) / level.A.diagonal()

        return relax


def test_a_users_component_is_suspected():
    problem = made("sector")
    outcome = emin_solver(problem.A, problem.D, smoother=Feeble()).run(problem.b, maxiter=2)
    assert "Feeble" in outcome.message


def scrambled(M):
    return M[noise(M.shape[0]).argsort()]


def turned(M):
    return sp.diags_array(np.sign(noise(M.shape[0]) + 1)) @ M


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(abs, "signs are missing"), (scrambled, "not in the order"), (turned, "signs")],
)
def test_what_is_no_gradient_is_refused(problem, spoil, cause):
    with pytest.raises(ValueError, match=cause):
        emin_solver(problem.A, spoil(problem.D))


GIVEN_REFUSALS = {
    "pass lowest_order": lambda G, P, D: (G, None),
    "must be a pair": lambda G, P, D: (G, P),
    "P looks transposed": lambda G, P, D: (G, (P.T, D)),
    "look swapped": lambda G, P, D: (G, (D, P)),
    "not of the whole space": lambda G, P, D: (G, (P, G)),
    "does not fit": lambda G, P, D: (G, (scrambled(P), D)),
    "does not fit the": lambda G, P, D: (G, (P, scrambled(D))),
    "signs are missing": lambda G, P, D: (abs(G), (P, D)),
    "not in the order": lambda G, P, D: (scrambled(G), (P, D)),
}


@pytest.mark.parametrize("cause", GIVEN_REFUSALS)
def test_refusals_in_another_basis(cause):
    A, G, _, mesh = with_all_rows()
    A, G, (P, D) = in_another_basis(A, G, mesh)
    G, lowest_order = GIVEN_REFUSALS[cause](G, P, D)
    with pytest.raises(ValueError, match=cause):
        emin_solver(A, G, lowest_order=lowest_order)
