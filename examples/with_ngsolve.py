"""NGSolve assembles a time-harmonic problem, S + iωM, and hcurl_emin solves it."""

from typing import Any

import ngsolve as ng
import numpy as np
from netgen.csg import unit_cube
from scipy.sparse import csr_array

import hcurl_emin


def to_scipy(matrix: Any) -> csr_array:
    return csr_array(tuple(np.array(part) for part in matrix.CSR()), shape=matrix.shape)


mesh = ng.Mesh(unit_cube.GenerateMesh(maxh=0.12))
space = ng.HCurl(mesh, order=0, dirichlet="left|right", complex=True)
u, v = space.TnT()
form = ng.BilinearForm((ng.curl(u) * ng.curl(v) + 50j * u * v) * ng.dx).Assemble()
source = ng.LinearForm(ng.CF((ng.y, -ng.x, 0)) * v * ng.dx).Assemble()
gradient, _ = ng.HCurl(mesh, order=0).CreateGradient()

# Dirichlet edges leave A and D alike. Their nodes leave D with them.
free = np.array(list(space.FreeDofs()))
D = to_scipy(gradient)
D = D[free][:, abs(D[~free]).sum(axis=0) == 0]
A, b = to_scipy(form.mat)[free][:, free], source.vec.FV().NumPy()[free]

x = hcurl_emin.emin_solver(A, D).solve(b, rtol=1e-10)

field = ng.GridFunction(space)
field.vec.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * source.vec
direct = field.vec.FV().NumPy()[free]
difference = np.linalg.norm(x - direct) / np.linalg.norm(direct)
print(f"Difference from NGSolve's direct solver: {difference:.1e}")
