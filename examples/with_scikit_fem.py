"""scikit-fem assembles a cube with a conducting core, and hcurl_emin solves it."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_array
from skfem.helpers import curl, dot

import hcurl_emin

mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 9)] * 3)
basis = skfem.Basis(mesh, skfem.ElementTetN0())


def eddy_current(u: Any, v: Any, w: Any) -> Any:
    sigma = np.where((np.abs(w.x - 0.5) < 0.25).all(axis=0), 1e5, 1e-2)
    return dot(curl(u), curl(v)) + sigma * dot(u, v)


A = skfem.BilinearForm(eddy_current).assemble(basis)
b = skfem.LinearForm(lambda v, w: w.x[1] * v[0] - w.x[0] * v[1]).assemble(basis)

# Each edge runs from its lower node to its higher.
edges = np.arange(basis.N)
D = csr_array((np.repeat([-1.0, 1.0], basis.N), (np.tile(edges, 2), mesh.edges.ravel())))

# Dirichlet edges leave A and D alike. The boundary's nodes leave D with them.
free = basis.complement_dofs(basis.get_dofs())
A, b, D = A[free][:, free], b[free], D[free][:, mesh.interior_nodes()]

x = hcurl_emin.emin_solver(A, D).solve(b, rtol=1e-10)

direct = skfem.solve(A, b)
difference = np.linalg.norm(x - direct) / np.linalg.norm(direct)
print(f"Difference from scikit-fem's direct solver: {difference:.1e}")
