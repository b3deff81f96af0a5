"""Prisms, pyramids and tensors, on a mesh with every kind of cell."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from support import iterations

from hcurl_emin import emin_solver
from hcurl_emin.fem.assembly import edge_matrix, nodal_matrix
from hcurl_emin.fem.elements import ELEMENTS
from hcurl_emin.fem.grid import grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.problems.from_mesh import problem_from_mesh

MIRRORED = {
    "tet": [0, 2, 1, 3],
    "hex": [4, 5, 6, 7, 0, 1, 2, 3],
    "prism": [3, 4, 5, 0, 1, 2],
    "pyramid": [0, 3, 2, 1, 4],
}


def mixed(n, distortion=0.0):
    """The unit cube in slabs of prisms, pyramids with tetrahedra, and hexahedra, all shuffled."""
    box, rng = grid("hex", n), np.random.default_rng(0)
    slab = (box.centroids()[:, 0] * (n - 1)).astype(int) % 3
    halved, starred, whole = (box.cells["hex"][slab == k] for k in range(3))
    centres = len(box.points) + np.arange(len(starred))

    def to_centre(faces):
        return np.vstack([np.column_stack([starred[:, face], centres]) for face in faces])

    cells = {
        "prism": np.vstack([halved[:, [0, 1, 2, 4, 5, 6]], halved[:, [0, 2, 3, 4, 6, 7]]]),
        "pyramid": to_centre(ELEMENTS["hex"].facet_vertices[2:]),
        "tet": to_centre([[0, 1, 2], [0, 2, 3], [4, 5, 6], [4, 6, 7]]),
        "hex": whole,
    }
    for kind, nodes in cells.items():
        nodes[::2] = nodes[::2][:, MIRRORED[kind]]
    points = np.vstack([box.points, box.centroids()[slab == 1]])
    points += distortion / n * rng.uniform(-1, 1, points.shape) * (points % 1 > 0)
    order = rng.permutation(len(points))
    return Mesh(points[order], {kind: np.argsort(order)[nodes] for kind, nodes in cells.items()})


def tensors(count, d=3, seed=0):
    roots = np.random.default_rng(seed).standard_normal((count, d, d))
    return roots @ roots.transpose(0, 2, 1) + np.eye(d)


@pytest.mark.parametrize("kind", ELEMENTS)
def test_each_edge_function_belongs_to_its_edge(kind):
    element = ELEMENTS[kind]
    tails, heads = element.vertices[element.edges.T]
    for share in (0.2, 0.7):
        values = element.edge_values(tails + share * (heads - tails))
        assert_allclose(
            np.einsum("eka,ea->ek", values, heads - tails), np.eye(len(tails)), 0, 1e-14
        )


def test_mixed_cells_keep_the_exact_sequence():
    mesh = mixed(4, distortion=0.15)
    D, C = mesh.gradient(), tensors(mesh.cell_count)
    assert abs(edge_matrix(mesh, sigma=0.0, reluctivity=C) @ D).max() < 1e-12
    M = edge_matrix(mesh, sigma=C, reluctivity=0.0)
    assert abs(D.T @ M @ D - nodal_matrix(mesh, sigma=0.0, diffusion=C)).max() < 1e-13
    uniform = D @ mesh.points @ [1.0, 2.0, 3.0]
    energy = uniform @ edge_matrix(mesh, sigma=C[0]) @ uniform
    assert energy == pytest.approx(C[0] @ [1, 2, 3] @ [1, 2, 3])


def test_the_boundary_of_mixed_cells():
    mesh = mixed(4)
    tails, heads = mesh.points[mesh.edges.T]
    on_a_wall = ((tails == heads) & (tails % 1 == 0)).any(axis=1)
    assert mesh.boundary_edges().tolist() == np.flatnonzero(on_a_wall).tolist()


def test_mixed_cells_and_tensors_equal_ngsolves():
    ng, meshing = pytest.importorskip("ngsolve"), pytest.importorskip("netgen.meshing")
    cube = mixed(4)
    mesh = Mesh(cube.points @ tensors(1, seed=3)[0], cube.cells)  # affine, so both rules are exact
    sigma, nu = tensors(2, seed=1), tensors(2, seed=2)
    material = np.arange(mesh.cell_count) % 2
    made = meshing.Mesh(dim=3)
    points = [made.Add(meshing.MeshPoint(meshing.Pnt(*point))) for point in mesh.points]
    regions = [made.AddRegion(name, dim=3) for name in "ab"]
    for k, nodes in enumerate(row for rows in mesh.cells.values() for row in rows):
        made.Add(meshing.Element3D(regions[material[k]], [points[node] for node in nodes]))
    theirs = ng.Mesh(made)
    space = ng.HCurl(theirs, order=0)
    u, v = space.TnT()
    form = ng.BilinearForm(space)
    for name, *pair in zip("ab", sigma, nu, strict=True):
        s, r = (ng.CF(tuple(tensor.ravel()), dims=(3, 3)) for tensor in pair)
        form += (r * ng.curl(u) * ng.curl(v) + s * u * v) * ng.dx(name, bonus_intorder=4)
    rows, columns, values = map(np.array, form.Assemble().mat.COO())
    order = mesh.edges_between(*np.array([[v.nr for v in e.vertices] for e in theirs.edges]).T)
    expected = csr_array((values, (order[rows], order[columns])))
    ours = edge_matrix(mesh, sigma=sigma[material], reluctivity=nu[material])
    assert abs(ours - expected).max() < 1e-9 * abs(expected).max()


def test_the_solver_takes_mixed_cells_with_tensors():
    mesh = mixed(10, distortion=0.1)
    C = tensors(mesh.cell_count)
    problem = problem_from_mesh(mesh, sigma=C, reluctivity=C, dirichlet_edges=mesh.boundary_edges())
    assert iterations(emin_solver(problem.A, problem.D), problem.A) < 25
    assert problem.extras["mesh_nodal"]().shape == (len(mesh.points),) * 2


@pytest.mark.parametrize(
    ("kind", "coefficients", "message"),
    [
        ("tet", {"sigma": np.triu(np.ones((3, 3)))}, "sigma must be a symmetric tensor"),
        ("tet", {"sigma": np.ones((6, 3))}, "may be a 3 x 3 tensor"),
        ("tet", {"reluctivity": 1j}, "reluctivity must be real"),
        ("tri", {"reluctivity": np.eye(2)}, "cannot be a tensor"),
    ],
)
def test_impossible_coefficients_are_refused(kind, coefficients, message):
    with pytest.raises(ValueError, match=message):
        edge_matrix(grid(kind, 2), **coefficients)
