import runpy

import numpy as np
import pytest
from support import ROOT, commuting_error, iterations

pytest.importorskip("dolfinx")

import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI

from hcurl_emin import ConvergenceWarning, emin_solver
from hcurl_emin.adapters.dolfinx import solver_for

pytestmark = pytest.mark.petsc


def system(family, degree, cell="tetrahedron", n=4, sigma=1e-2, assembler=fem):
    kind = getattr(mesh.CellType, cell)
    if cell in ("triangle", "quadrilateral"):
        domain = mesh.create_unit_square(MPI.COMM_SELF, 4 * n, 4 * n, kind)
    else:
        domain = mesh.create_unit_cube(MPI.COMM_SELF, n, n, n, kind)
    space, dimension = fem.functionspace(domain, (family, degree)), domain.topology.dim
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    weight = fem.Function(fem.functionspace(domain, ("DG", 0)))
    weight.interpolate(lambda x: sigma * np.where((abs(x - 0.5) < 0.25)[:2].all(axis=0), 1e5, 1))
    a = (ufl.inner(ufl.curl(u), ufl.curl(v)) + weight * ufl.inner(u, v)) * ufl.dx
    domain.topology.create_connectivity(dimension - 1, dimension)
    facets = mesh.exterior_facet_indices(domain.topology)
    fixed = fem.locate_dofs_topological(space, dimension - 1, facets)
    return space, assembler.assemble_matrix(
        fem.form(a), [fem.dirichletbc(fem.Function(space), fixed)]
    )


@pytest.mark.parametrize(
    ("family", "degree", "cell"),
    [
        ("N1curl", 1, "tetrahedron"),
        ("N1curl", 2, "tetrahedron"),
        ("N1curl", 3, "tetrahedron"),
        ("N2curl", 1, "tetrahedron"),
        ("N2curl", 2, "triangle"),
        ("N1curl", 2, "hexahedron"),
    ],
)
@pytest.mark.parametrize("sigma", [1e-2, 0.0])
def test_degrees(family, degree, cell, sigma):
    space, A = system(family, degree, cell, sigma=sigma)
    ml = solver_for(space, A, max_coarse=100)
    assert iterations(ml, A.to_scipy()) <= 25
    assert commuting_error(ml) < 1e-10


def test_a_petsc_matrix_and_a_miss():
    space, A = system("N1curl", 2, assembler=petsc)
    ml = solver_for(space, A)
    assert iterations(ml, system("N1curl", 2)[1].to_scipy()) <= 25
    with pytest.warns(ConvergenceWarning):
        ml.solve(np.ones(ml.A.shape[0]), maxiter=1)


def test_the_gradient_alone_is_not_enough():
    space, A = system("N1curl", 2)
    G = fem.discrete_gradient(fem.functionspace(space.mesh, ("P", 2)), space)
    with pytest.raises(ValueError, match="pass lowest_order"):
        emin_solver(A.to_scipy(), G.to_scipy())


def test_other_spaces_are_refused():
    space, A = system("N1curl", 1)
    with pytest.raises(ValueError, match="N1curl or N2curl"):
        solver_for(fem.functionspace(space.mesh, ("RT", 1)), A)


def test_the_example():
    assert runpy.run_path(ROOT / "examples/dolfinx_adapter.py")["error"] < 0.02
