"""NGSolve's own CG on elements of order 2, with `EminPreconditioner`."""

import ngsolve as ng

from hcurl_emin.adapters.ngsolve import EminPreconditioner

mesh = ng.Mesh(ng.unit_cube.GenerateMesh(maxh=0.25))
space = ng.HCurl(mesh, order=2, dirichlet=".*")
u, v = space.TnT()
exact = ng.CF((ng.sin(ng.pi * ng.y) * ng.sin(ng.pi * ng.z), 0, 0))
a = ng.BilinearForm((ng.curl(u) * ng.curl(v) + u * v) * ng.dx).Assemble()
f = ng.LinearForm((2 * ng.pi**2 + 1) * exact * v * ng.dx).Assemble()

pre = EminPreconditioner(a)
solver = ng.solvers.CGSolver(a.mat, pre, tol=1e-8)
field = ng.GridFunction(space)
field.vec.data = solver * f.vec

# NGSolve's CG would miss its tolerance in silence. This checks the true residual, and goes on.
pre.solve(f.vec, field.vec, rtol=1e-8)

error = ng.Integrate(ng.Norm(field - exact) ** 2, mesh) ** 0.5
print(f"{space.ndof:,} unknowns, {solver.iterations} iterations, L2 error {error:.1e}")
