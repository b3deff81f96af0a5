import pickle
from functools import cache

import numpy as np
import pytest
from support import KINDS, compatible, iterations, noise, small

from hcurl_emin import ConvergenceWarning, emin_solver
from hcurl_emin.fem.grid import grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.problems.conductors import coax, snake
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.problems.unstructured import netgen_mesh
from hcurl_emin.solvers.relaxation import relaxation_solver

MESHES = ["hex", "tet", "unstructured tet", "quad", "unstructured tri"]


@cache
def mesh_of(name):
    kind = name.split()[-1]
    n = 16 if kind in ("tet", "hex") else 60
    return netgen_mesh(kind, n) if " " in name else grid(kind, n)


def winding(name, conductor, air, mu=1.0, dirichlet=False):
    """A thin helix, or in the plane a spiral."""
    mesh = mesh_of(name)
    x, y, *z = (mesh.centroids() - 0.5).T
    radius, turn = np.hypot(x, y), np.arctan2(y, x) / (2 * np.pi)
    if z:
        inside = (abs(radius - 0.3) < 0.06) & ((turn - 3 * z[0]) % 1 < 0.35) & (abs(z[0]) < 0.42)
    else:
        inside = ((turn - 6 * radius) % 1 < 0.3) & (radius < 0.45)
    return problem_from_mesh(
        mesh,
        sigma=np.where(inside, conductor, air),
        reluctivity=np.where(inside, 1 / mu, 1),
        dirichlet_edges=mesh.boundary_edges() if dirichlet else None,
    )


@pytest.mark.parametrize("dirichlet", [False, True])
@pytest.mark.parametrize(
    "materials",
    [
        (1e4, 1e-3, 1),
        (1e7, 1, 1e3),
        (1e3, 1e-4, 1e3),
        (1, 1e-7, 1e3),
        (1e3, 0, 1),
        (1e3, 0, 1e3),
        (0, 0, 1),
        (0, 0, 1e3),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", MESHES)
def test_winding_conductors(name, materials, dirichlet):
    problem = winding(name, *materials, dirichlet)
    A, ml = problem.A, emin_solver(problem.A, problem.D)
    assert iterations(ml, A) <= 25
    if materials[1] >= 1e-3:
        assert iterations(ml, A, noise(A.shape[0]), rtol=1e-6) <= 25


@pytest.mark.parametrize("stretch", [30, 1 / 30])
@pytest.mark.parametrize("name", [*MESHES, "tri"])
def test_stretched_cells(name, stretch):
    mesh = mesh_of(name)
    problem = problem_from_mesh(
        Mesh(mesh.points * [*[1] * (mesh.dimension - 1), stretch], mesh.cells)
    )
    ml = emin_solver(problem.A, problem.D, coordinates=problem.coordinates)
    assert iterations(pickle.loads(pickle.dumps(ml)), problem.A) <= 25


@pytest.mark.parametrize("sigma", [1e4, 1e12])
@pytest.mark.parametrize("kind", KINDS)
def test_mass_dominated(kind, sigma):
    problem = small(kind, sigma=sigma)
    assert iterations(emin_solver(problem.A, problem.D), problem.A) <= 15


@pytest.mark.parametrize("materials", [(1j, 1j), (300j, 300j), (-1e4j, -1e-3j), (1e4j, 0)], ids=str)
@pytest.mark.parametrize("name", ["hex", "unstructured tet", "unstructured tri"])
def test_complex_symmetric(name, materials):
    problem = winding(name, *materials, dirichlet=True)
    b = compatible(problem.A) + 1j * compatible(problem.A, 1)
    assert iterations(emin_solver(problem.A, problem.D), problem.A, b) <= 25


@pytest.mark.parametrize("conductor", [0, 1e3])
@pytest.mark.parametrize("name", ["hex", "unstructured tet", "unstructured tri"])
def test_an_incompatible_b_is_named(name, conductor):
    problem = winding(name, conductor, 0)
    ml, b = emin_solver(problem.A, problem.D), noise(problem.A.shape[0])
    x, info = ml.solve(b, return_info=True)
    assert info != 0
    assert np.linalg.norm(b - problem.A @ x) <= np.linalg.norm(b) * (1 + 1e-9)
    with pytest.warns(ConvergenceWarning, match="incompatible"):
        ml.solve(b)


@pytest.mark.parametrize("make", [lambda: snake(edges=20_000), lambda: snake(wide=True), coax])
def test_the_look_alikes_take_a_third_of_relaxation(make):
    problem = make()
    A, b = problem.A, noise(problem.A.shape[0])
    ours = iterations(emin_solver(A, problem.D), A, b, rtol=1e-5)
    assert ours <= 31
    assert (
        relaxation_solver(A, problem.D).run(b, rtol=1e-5, maxiter=3 * ours - 1).status
        == "max_iterations"
    )
