"""The direct solve on the coarsest level, whose matrix is singular wherever σ = 0."""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from hcurl_emin.multigrid.operator import Operator

LARGEST_DENSE = 1200


class DenseCoarsest:
    """Cholesky with pivoting, which stops where only rounding is left."""

    def __init__(self, operator: Operator) -> None:
        self._scale = _unit_scale(operator)
        scaled = operator.edges.toarray() * self._scale * self._scale[:, None]
        factor, pivots, rank, _ = lapack.dpstrf(scaled, tol=10 * operator.noise, lower=1)
        self._kept, dropped = pivots[:rank] - 1, pivots[rank:] - 1
        self._factor = np.asfortranarray(factor[:rank, :rank])
        self.singular = rank < len(scaled)
        left_over = scaled[dropped, dropped] - (factor[rank:, :rank] ** 2).sum(axis=1)
        if left_over.min(initial=0.0) < -1e5 * operator.noise:
            raise ValueError(
                "A is indefinite: a smooth field has negative energy. The method needs "
                "curl curl + σ with σ ≥ 0, not a wave equation's curl curl - k²."
            )

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x = np.zeros_like(b)
        if len(self._kept):
            halfway = blas.dtrsv(self._factor, (self._scale * b)[self._kept], lower=1)
            x[self._kept] = blas.dtrsv(self._factor, halfway, lower=1, trans=1)
        return self._scale * x


class SparseCoarsest:
    """LU of A + δ, for a coarsest level that is large.

    If A is singular the solve is (A + δ)⁻¹ A (A + δ)⁻¹, which does not blow up its null space.
    """

    def __init__(self, A: csr_array, operator: Operator) -> None:
        self._scale = _unit_scale(operator)
        self._A = csc_array(diags_array(self._scale) @ A @ diags_array(self._scale))
        self.singular = bool(operator.void_nodes.any() or not operator.edge_inverse.all())
        self._shift = min(1e4 * operator.noise, 1e-4) if self.singular else operator.noise
        self._factorize()

    def _factorize(self) -> None:
        shifted = csc_array(self._A + self._shift * eye_array(self._A.shape[0]))
        options = {"SymmetricMode": True}
        self._lu = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    @property
    def nonzeros(self) -> int:
        return self._lu.nnz

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x = self._lu.solve(self._scale * b)
        return self._scale * (self._lu.solve(self._A @ x) if self.singular else x)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_lu"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._factorize()  # SuperLU's factors cannot be pickled


def direct_solve(operator: Operator) -> DenseCoarsest | SparseCoarsest:
    if len(operator.edges) <= LARGEST_DENSE:
        return DenseCoarsest(operator)
    return SparseCoarsest(operator.edges.tocsr(), operator)


def _unit_scale(operator: Operator) -> np.ndarray:
    return np.sqrt(operator.inverse_of(operator.magnitude))
