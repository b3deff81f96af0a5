"""DOLFINx's matrices for the benchmark and the tests of the distributed preconditioner."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix, assemble_vector, discrete_gradient
from mpi4py import MPI
from petsc4py import PETSc

MU_0 = 4e-7 * np.pi


@dataclass
class System:
    """A x = b, the gradient G, and the nodes' coordinates, which only AMS reads."""

    A: PETSc.Mat
    G: PETSc.Mat
    b: PETSc.Vec
    coordinates: np.ndarray
    mesh: Any  # it owns the communicator of the others


def within(x: np.ndarray, low: list[float], high: list[float]) -> np.ndarray:
    return np.all((low < x.T) & (high > x.T), axis=1)


def materials(name: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """1/μr and the mass coefficient at these points of the unit cube."""
    ones = np.ones(x.shape[1])
    if name == "uniform":
        return ones, ones
    if name in ("conductor", "insulator"):  # σ falls by 1e6, or to zero, around a block
        block = within(x, [0.25] * 3, [0.75] * 3)
        return ones, np.where(block, 1e3, 1e-3 if name == "conductor" else 0.0)
    # A C-shaped yoke with μr = 1000 and a gap. In a box of 0.4 m, σω is 6e8 S/(m s) in the iron.
    frame = within(x, [0.125, 0.375, 0.125], [0.875, 0.625, 0.875])
    window = within(x, [0.375, 0, 0.375], [0.625, 1, 0.625])
    gap = within(x, [0.625, 0, 0.4375], [1, 1, 0.5])
    iron = frame & ~window & ~gap
    return np.where(iron, 1e-3, 1.0), 0.4**2 * MU_0 * np.where(iron, 6e8, 100.0)


def system(
    name: str, cells: int, comm: MPI.Comm, dirichlet: bool = True, degree: int = 1, **options: Any
) -> System:
    """A cube of tetrahedra in DOLFINx's partition, driven by a current that circles the z axis."""
    cube = mesh.create_unit_cube(comm, cells, cells, cells, **options)
    V, Q, cellwise = (
        fem.functionspace(cube, element)
        for element in (("N1curl", degree), ("Lagrange", degree), ("DG", 0))
    )
    reluctivity, sigma = fem.Function(cellwise), fem.Function(cellwise)
    reluctivity.interpolate(lambda x: materials(name, x)[0])
    sigma.interpolate(lambda x: materials(name, x)[1])
    u, v, x = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(cube)
    form = (reluctivity * ufl.inner(ufl.curl(u), ufl.curl(v)) + sigma * ufl.inner(u, v)) * ufl.dx
    # The current is the curl of this magnetization, so that it has no divergence.
    magnetization = ufl.exp(-40 * ((x[0] - 0.25) ** 2 + (x[1] - 0.5) ** 2 + (x[2] - 0.5) ** 2))
    load = magnetization * ufl.curl(v)[2] * ufl.dx(degree=2)

    cube.topology.create_connectivity(2, 3)
    walls = fem.locate_dofs_topological(V, 2, mesh.exterior_facet_indices(cube.topology))
    conditions = [fem.dirichletbc(fem.Function(V), walls)] if dirichlet else []
    A, G = assemble_matrix(fem.form(form), bcs=conditions), discrete_gradient(Q, V)
    ghosted, b = assemble_vector(fem.form(load)), A.createVecLeft()
    A.assemble()
    G.assemble()
    ghosted.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    for condition in conditions:
        condition.set(ghosted.array_w)
    b.array = ghosted.array
    return System(A, G, b, Q.tabulate_dof_coordinates()[: G.getLocalSize()[1]], cube)


def conjugate_gradients(A: PETSc.Mat, prefix: str = "") -> PETSc.KSP:
    """CG to a residual of 1e-8, as yet without a preconditioner."""
    ksp = PETSc.KSP().create(A.getComm())
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    ksp.setTolerances(rtol=1e-8, max_it=300)
    return ksp


def relative_residual(A: PETSc.Mat, x: PETSc.Vec, b: PETSc.Vec) -> float:
    return (b - A @ x).norm() / b.norm()


def commuting_defect(levels: list[Any]) -> float:
    """The largest row sum of |P·G_coarse - G·P_nodal| on any level."""
    pairs = zip(levels, levels[1:], strict=False)
    defects = [fine.P @ coarse.G - fine.G @ fine.P_nodal for fine, coarse in pairs]
    return max((defect.norm(PETSc.NormType.INFINITY) for defect in defects), default=0.0)
