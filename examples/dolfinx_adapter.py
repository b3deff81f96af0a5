"""DOLFINx assembles on elements of degree 2, and `solver_for` solves."""

import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

from hcurl_emin.adapters.dolfinx import solver_for

cube = mesh.create_unit_cube(MPI.COMM_SELF, 6, 6, 6)
space = fem.functionspace(cube, ("N1curl", 2))
u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(cube)
exact = ufl.as_vector([ufl.sin(ufl.pi * x[1]) * ufl.sin(ufl.pi * x[2]), 0, 0])
a = fem.form((ufl.inner(ufl.curl(u), ufl.curl(v)) + ufl.inner(u, v)) * ufl.dx)
f = fem.form((2 * ufl.pi**2 + 1) * ufl.inner(exact, v) * ufl.dx)

cube.topology.create_connectivity(2, 3)
walls = fem.locate_dofs_topological(space, 2, mesh.exterior_facet_indices(cube.topology))
A = fem.assemble_matrix(a, [fem.dirichletbc(fem.Function(space), walls)])
b = fem.assemble_vector(f).array
b[walls] = 0

field = fem.Function(space)
field.x.array[:] = solver_for(space, A).solve(b, rtol=1e-8)

error = abs(fem.assemble_scalar(fem.form(ufl.inner(field - exact, field - exact) * ufl.dx))) ** 0.5
print(f"{len(b):,} unknowns, L2 error {error:.1e}")
