import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.sparse.linalg import spsolve
from skfem.helpers import curl, dot, grad
from support import KINDS

from hcurl_emin._parallel import threads
from hcurl_emin.fem import assembly
from hcurl_emin.fem.assembly import cell_fields, edge_matrix, load_vector, nodal_matrix
from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.fem.refinement import grid_transfers
from hcurl_emin.lab.config.reference import paper_cells
from hcurl_emin.problems.from_mesh import problem_from_mesh


def scrambled(kind, n):
    """Distorted, with nodes in random order, so that edges run both ways."""
    mesh = distorted(grid(kind, n), 1 / (n - 1), 0.15)
    order = np.random.default_rng(0).permutation(len(mesh.points))
    return Mesh(mesh.points[order], {kind: np.argsort(order)[mesh.cells[kind]]})


def test_edge_counts_are_the_papers():
    sizes = {(c["mesh"], int(c["n"]), c["edges"]) for c in paper_cells() if c["edges"] < 2e5}
    assert len(sizes) == 10
    for kind, n, edges in sizes:
        assert len(grid(kind, n).edges) == edges


@pytest.mark.parametrize("kind", ["tri", "tet"])
def test_matrices_equal_those_of_scikit_fem(kind):
    mesh = scrambled(kind, 4)
    sigma, nu = np.random.default_rng(1).random((2, mesh.cell_count))
    shape, edge, node = {
        "tri": (skfem.MeshTri, skfem.ElementTriN1, skfem.ElementTriP1),
        "tet": (skfem.MeshTet, skfem.ElementTetN0, skfem.ElementTetP1),
    }[kind]
    theirs = shape(mesh.points.T.copy(), mesh.cells[kind].T.copy())
    inner = dot if kind == "tet" else np.multiply
    form = skfem.BilinearForm(
        lambda u, v, _: nu[:, None] * inner(curl(u), curl(v)) + sigma[:, None] * dot(u, v)
    )
    order = mesh.edges_between(*(theirs.edges if kind == "tet" else theirs.facets))
    ours = edge_matrix(mesh, sigma=sigma, reluctivity=nu).toarray()[order][:, order]
    assert_allclose(ours, form.assemble(skfem.Basis(theirs, edge())).toarray(), atol=1e-11)
    form = skfem.BilinearForm(
        lambda u, v, _: nu[:, None] * dot(grad(u), grad(v)) + sigma[:, None] * u * v
    )
    ours = nodal_matrix(mesh, sigma=sigma, diffusion=nu).toarray()
    assert_allclose(ours, form.assemble(skfem.Basis(theirs, node())).toarray(), atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_gradients_have_no_curl_and_the_laplacians_energy(kind):
    mesh = scrambled(kind, 5)
    D = mesh.gradient()
    assert abs(edge_matrix(mesh, sigma=0.0) @ D).max() < 1e-12
    assert (
        abs(D.T @ edge_matrix(mesh, reluctivity=0.0) @ D - nodal_matrix(mesh, sigma=0.0)).max()
        < 1e-13
    )


def exact(points):
    """Each component is a product of sines of the other coordinates: curl curl u = (d - 1)π²u."""
    sines = np.sin(np.pi * points)
    return np.column_stack([np.delete(sines, k, 1).prod(1) for k in range(points.shape[1])])


@pytest.mark.parametrize("kind", KINDS)
def test_first_order_convergence_on_distorted_meshes(kind):
    errors = []
    for n in (9, 17) if kind in ("tri", "quad") else (6, 11):
        mesh = scrambled(kind, n)
        b = load_vector(mesh, exact, weight=1 + (mesh.dimension - 1) * np.pi**2)
        problem = problem_from_mesh(mesh, dirichlet_edges=mesh.boundary_edges(), b=b)
        field, _ = cell_fields(mesh, spsolve(problem.A.tocsc(), problem.b))
        errors.append(np.sqrt(np.mean((field - exact(mesh.centroids())) ** 2)))
    assert errors[1] < 0.07
    assert errors[0] / errors[1] > 1.8


@pytest.mark.parametrize("kind", KINDS)
def test_nested_prolongators_give_the_coarse_matrix(kind):
    ((P, P_nodal, D),) = grid_transfers(kind, 7)
    assert abs(P.T @ edge_matrix(grid(kind, 7)) @ P - edge_matrix(grid(kind, 3))).max() < 1e-11
    assert abs(P @ D - grid(kind, 7).gradient() @ P_nodal).max() < 1e-13


def test_mixed_and_clockwise_cells():
    points = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]])
    mesh = Mesh(points, {"tri": [[1, 2, 4]], "quad": [[0, 3, 2, 1]]})
    unit_field = mesh.gradient() @ points[:, 0]
    assert unit_field @ edge_matrix(mesh, sigma=[2.0, 1.0]) @ unit_field == pytest.approx(2.0)
    assert len(mesh.boundary_edges()) == 5
    in_air = edge_matrix(mesh, sigma=np.array([2j, 0]))
    assert unit_field @ in_air @ unit_field == pytest.approx(1j)


def test_the_pieces_of_an_assembly_do_not_show(monkeypatch):
    mesh = scrambled("tet", 6)
    sigma = np.random.default_rng(0).random(mesh.cell_count)
    whole = edge_matrix(mesh, sigma=sigma)
    monkeypatch.setattr(assembly, "CELLS_AT_ONCE", 7)
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    assert abs(edge_matrix(mesh, sigma=sigma) - whole).max() < 1e-13


def test_a_flat_cell_is_named():
    with pytest.raises(ValueError, match="Cell 1 is flat"):
        edge_matrix(Mesh([[0, 0], [1, 0], [0, 1], [2, 0]], {"tri": [[0, 1, 2], [0, 1, 3]]}))
