"""A conducting ball in air, on any number of ranks: mpiexec -n 4 python examples/with_petsc.py"""

import sys

import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem, discrete_gradient
from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin.petsc import EminPC

cube = mesh.create_unit_cube(MPI.COMM_WORLD, 16, 16, 16)
V, Q = fem.functionspace(cube, ("N1curl", 1)), fem.functionspace(cube, ("Lagrange", 1))
u, v, r = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(cube)
r -= ufl.as_vector([0.5, 0.5, 0.5])
sigma = ufl.conditional(ufl.dot(r, r) < 0.3**2, 1e3, 1e-3)
a = (ufl.inner(ufl.curl(u), ufl.curl(v)) + sigma * ufl.inner(u, v)) * ufl.dx
L = ufl.inner(ufl.as_vector([-r[1], r[0], 0]), v) * ufl.dx
cube.topology.create_connectivity(2, 3)
walls = fem.locate_dofs_topological(V, 2, mesh.exterior_facet_indices(cube.topology))
bc = fem.dirichletbc(fem.Function(V), walls)
G = discrete_gradient(Q, V)
G.assemble()

options = {"ksp_type": "cg", "ksp_rtol": 1e-8, "ksp_norm_type": "unpreconditioned"}
problem = LinearProblem(a, L, bcs=[bc], petsc_options=options, petsc_options_prefix="eddy_")
ksp = problem.solver
ksp.pc.setType("python")
ksp.pc.setPythonContext(EminPC(G))
PETSc.Options().insertString(" ".join(sys.argv[1:]))  # such as -eddy_ksp_view
ksp.setFromOptions()
problem.solve()

residual = problem.A.createVecLeft()
problem.A.mult(problem.x, residual)
residual.axpy(-1, problem.b)
PETSc.Sys.Print(f"{ksp.its} iterations, residual {residual.norm() / problem.b.norm():.1e}")
