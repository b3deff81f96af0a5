"""The auxiliary-space preconditioner of Hiptmair and Xu, with pyamg for its nodal problems."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.algebra.csr import as_csr
from hcurl_emin.algebra.products import transpose
from hcurl_emin.algebra.symmetric import Symmetric
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.solvers import checks
from hcurl_emin.solvers.system import prepare_system


class Auxiliary(Solver):
    """Relaxation, then corrections from gradients and from each component of a nodal vector field,
    and the same in reverse."""

    def __init__(self, A: Any, D: Any, *, coordinates: Any = None) -> None:
        system = prepare_system(A, D)
        super().__init__(system.A)
        if coordinates is None:
            raise ValueError("solver=auxiliary needs coordinates, and none were given.")
        points = checks.checked_coordinates(coordinates, system.callers_D.shape[1])
        self._operator = operator = Operator(Symmetric.of(system.real_A), system.D)
        signs = abs(system.D.copy()).sign()
        tangents = (system.callers_D @ points).T
        spaces = [system.D[:, operator.node_inverse > 0]]
        spaces += [diags_array(tangent / 2) @ signs for tangent in tangents if tangent.any()]
        self._spaces = [self._nodal_solver(as_csr(P)) for P in spaces if P.nnz]

    def _nodal_solver(self, P: csr_array) -> tuple[csr_array, Any]:
        from pyamg import smoothed_aggregation_solver

        matrix = as_csr(self._operator.edges.galerkin(P, transpose(P)))
        # Local damping: pyamg's estimate of the spectral radius is random.
        smooth = "jacobi", {"weighting": "local"}
        strength = "symmetric", {"theta": 0.02}
        return P, smoothed_aggregation_solver(matrix, strength=strength, smooth=smooth, max_coarse=50)

    def precondition(self, r: np.ndarray) -> np.ndarray:
        x = np.zeros_like(r)
        remainder = self._operator.relax_edges(x, r)
        for P, nodal in self._spaces + self._spaces[-2::-1]:
            x += P @ nodal.aspreconditioner().matvec(P.T @ remainder)
            remainder = r - self._operator.edges @ x
        self._operator.relax_edges(x, r)
        return x

    def operator_complexity(self) -> float:
        nonzeros = sum(level.A.nnz for _, nodal in self._spaces for level in nodal.levels)
        return 1 + nonzeros / self.A.nnz
