"""Conjugate gradients on a block of right-hand sides, which share each pass over the matrices."""

import numpy as np

from hcurl_emin._kernels import vectors
from hcurl_emin._parallel import over_rows
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import zeros_like

# A column that needs more is left to the plain iteration, which can tell what is wrong.
MOST_STEPS = 100


def lockstep_cg(
    multiply: Map, precondition: Map, r: np.ndarray, tolerances: np.ndarray, maxiter: int
) -> tuple[np.ndarray, list[list[float]]]:
    """Each column has its own step lengths. Returns x, and each column's residual norms."""
    x, p, previous = zeros_like(r), zeros_like(r), np.ones(r.shape[1])
    size, work = len(r), r.size
    histories = [[norm] for norm in column_norms(r)]
    active = column_norms(r) > tolerances
    for _ in range(min(maxiter, MOST_STEPS)):
        if not active.any():
            break
        z = precondition(r)
        current = np.einsum("ij,ij->j", r, z)
        betas = _ratios(current, previous, active)
        over_rows(vectors.scale_and_add_columns, size, work, betas, p, z)
        Ap = multiply(p)
        curvature = np.einsum("ij,ij->j", p, Ap)
        active &= np.isfinite(curvature) & (curvature != 0) & (current != 0)
        lengths, previous = _ratios(current, curvature, active), current
        sizes = np.sqrt(sum(over_rows(vectors.advance_columns, size, work, lengths, p, Ap, x, r)))
        for column in np.flatnonzero(active):
            histories[column].append(sizes[column])
        active &= sizes > tolerances
    return x, histories


def column_norms(block: np.ndarray) -> np.ndarray:
    parts = block.view(np.float64)
    return np.sqrt(np.einsum("ij,ij->j", parts, parts).reshape(block.shape[1], -1).sum(axis=1))


def _ratios(above: np.ndarray, below: np.ndarray, active: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros_like(above), where=active)
