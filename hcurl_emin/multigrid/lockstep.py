"""Conjugate gradients on a block of right-hand sides, which share each pass over the matrices."""

import numpy as np

from hcurl_emin.protocols import Map

# A column that needs more is left to the plain iteration, which can tell what is wrong.
MOST_STEPS = 100


def lockstep_cg(
    multiply: Map, precondition: Map, r: np.ndarray, tolerances: np.ndarray, maxiter: int
) -> tuple[np.ndarray, list[list[float]]]:
    """Each column has its own step lengths. Returns x, and each column's residual norms."""
    x, p, previous = np.zeros_like(r), np.zeros_like(r), np.ones(r.shape[1])
    histories = [[size] for size in column_norms(r)]
    active = column_norms(r) > tolerances
    for _ in range(min(maxiter, MOST_STEPS)):
        if not active.any():
            break
        z = precondition(r)
        current = np.einsum("ij,ij->j", r, z)
        p *= _ratios(current, previous, active)
        p += z
        Ap = multiply(p)
        curvature = np.einsum("ij,ij->j", p, Ap)
        active &= np.isfinite(curvature) & (curvature != 0) & (current != 0)
        lengths, previous = _ratios(current, curvature, active), current
        x += np.multiply(p, lengths, out=z)
        r -= np.multiply(Ap, lengths, out=Ap)
        sizes = column_norms(r)
        for column in np.flatnonzero(active):
            histories[column].append(sizes[column])
        active &= sizes > tolerances
    return x, histories


def column_norms(block: np.ndarray) -> np.ndarray:
    parts = block.view(np.float64)
    return np.sqrt(np.einsum("ij,ij->j", parts, parts).reshape(block.shape[1], -1).sum(axis=1))


def _ratios(above: np.ndarray, below: np.ndarray, active: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros_like(above), where=active)
