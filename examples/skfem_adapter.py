"""`skfem.solve` on a cube with a conducting core, with `solver_emin`."""

from typing import Any

import numpy as np
import skfem
from skfem.helpers import curl, dot

from hcurl_emin.adapters.skfem import solver_emin

mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 9)] * 3)
basis = skfem.Basis(mesh, skfem.ElementTetN0())


def eddy_current(u: Any, v: Any, w: Any) -> Any:
    sigma = np.where((np.abs(w.x - 0.5) < 0.25).all(axis=0), 1e3, 1e-2)
    return dot(curl(u), curl(v)) + sigma * dot(u, v)


A = skfem.BilinearForm(eddy_current).assemble(basis)
b = skfem.LinearForm(lambda v, w: w.x[1] * v[0] - w.x[0] * v[1]).assemble(basis)
system = skfem.condense(A, b, D=basis.get_dofs())

x = skfem.solve(*system, solver=solver_emin(basis, rtol=1e-10))

error = np.linalg.norm(x - skfem.solve(*system)) / np.linalg.norm(x)
print(f"Difference from scikit-fem's direct solver: {error:.1e}")
