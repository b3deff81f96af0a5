"""The solve on the coarsest level, whose matrix is singular wherever σ = 0."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, cho_solve, lapack, lu_factor, lu_solve, qr
from scipy.sparse import csc_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from hcurl_emin.level import Level
from hcurl_emin.protocols import Map, Smoother
from hcurl_emin.relaxation.hiptmair import SymmetricHiptmair
from hcurl_emin.relaxation.residuals import presmooth
from hcurl_emin.validation import whole_number

# Beyond this many edges, SuperLU was quicker than the dense factors on the model problems.
LARGEST_DENSE = 1200


@dataclass(frozen=True)
class DirectSolve:
    """A factorization that leaves out the null space: dense if the level is small, else sparse."""

    def setup(self, level: Level) -> Map:
        return DenseFactors(level) if len(level.edges) <= LARGEST_DENSE else SparseFactors(level)


@dataclass(frozen=True)
class SmoothingSolve:
    """No factorization, only the paper's smoother.

    Parameters
    ----------
    sweeps : int
        Twice this many symmetric Hiptmair sweeps are made.
    """

    sweeps: int = 2

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, 1)

    def setup(self, level: Level) -> Map:
        return SmoothingWith(SymmetricHiptmair(self.sweeps)).setup(level)


@dataclass(frozen=True)
class SmoothingWith:
    """A cycle without its coarse correction."""

    _smoother: Smoother

    def setup(self, level: Level) -> Map:
        relax = self._smoother.setup(level)

        def solve(b: np.ndarray) -> np.ndarray:
            x, _ = presmooth(level, relax, b)
            relax(x, b, True)
            return x

        return solve


class DenseFactors:
    """Cholesky with pivoting, which stops where only rounding is left.

    A complex matrix gets LU on rows that pivoting has found to be independent.
    """

    def __init__(self, level: Level) -> None:
        self._scale = _unit_scale(level)
        scaled = level.edges.toarray() * self._scale * self._scale[:, None]
        if level.has_displacement_currents:
            R, pivots = qr(scaled, mode="r", pivoting=True)
            self._kept = pivots[: np.count_nonzero(np.abs(R.diagonal()) > 10 * level.noise)]
        else:
            self._kept, self._factor = _cholesky((level.rotation * scaled).real, level.noise)
        self.singular, self._lu = len(self._kept) < len(scaled), None
        if len(self._kept) and np.iscomplexobj(scaled):
            self._lu = lu_factor(scaled[np.ix_(self._kept, self._kept)])

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x, kept = np.zeros_like(b), _scaled(self._scale, b)[self._kept]
        if self._lu:
            x[self._kept] = lu_solve(self._lu, kept, check_finite=False)
        elif len(kept) and b.ndim > 1:
            x[self._kept] = cho_solve((self._factor, True), kept, check_finite=False)
        elif len(kept):
            halfway = blas.dtrsv(self._factor, kept, lower=1)
            x[self._kept] = blas.dtrsv(self._factor, halfway, lower=1, trans=1)
        return _scaled(self._scale, x)


class SparseFactors:
    """LU of A + δ. If A is singular, the solve is (A + δ)⁻¹ A (A + δ)⁻¹, which stays bounded."""

    def __init__(self, level: Level) -> None:
        self._scale = _unit_scale(level)
        scaling = diags_array(self._scale)
        self._A = csc_array(scaling @ level.edges.tocsr() @ scaling)
        self.singular = bool(level.finest.insulated_nodes.any() or not level.edge_inverse.all())
        shift = min(1e4 * level.noise, 1e-4) if self.singular else level.noise
        shifted = csc_array(self._A + shift / level.rotation * eye_array(len(self._scale)))
        options = {"SymmetricMode": True}
        self._lu = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        self.nonzeros = self._lu.nnz

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x = self._lu.solve(_scaled(self._scale, b))
        return _scaled(self._scale, self._lu.solve(self._A @ x) if self.singular else x)


def _cholesky(A: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a semidefinite A that are independent, and their factor."""
    factor, pivots, rank, _ = lapack.dpstrf(A, tol=10 * noise, lower=1)
    rank *= A.diagonal().max() > 10 * noise  # LAPACK takes the first pivot untested
    dropped = pivots[rank:] - 1
    left_over = A[dropped, dropped] - (factor[rank:, :rank] ** 2).sum(axis=1)
    if left_over.min(initial=0.0) < -1e5 * noise:
        raise ValueError(
            "A is indefinite: a smooth field has negative energy. The method needs "
            "curl curl + σ with σ ≥ 0, not a wave equation's curl curl - k²."
        )
    return pivots[:rank] - 1, np.asfortranarray(factor[:rank, :rank])


def _scaled(scale: np.ndarray, v: np.ndarray) -> np.ndarray:
    """diag(scale)·v, for a vector or a block of them."""
    return np.ascontiguousarray((v.T * scale).T)


def _unit_scale(level: Level) -> np.ndarray:
    return np.sqrt(level.inverse_of(level.magnitude))
