"""The largest eigenvalue of a diagonally scaled matrix."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse import csr_array


def jacobi_radius(A: csr_array, inverse: np.ndarray, steps: int = 20) -> float:
    """ρ(diag(inverse)·A) for symmetric A, by Lanczos from a fixed start, so that runs repeat."""
    scale = np.sqrt(inverse)
    v = np.random.default_rng(0).standard_normal(len(scale))
    v, previous = v / np.linalg.norm(v), np.zeros_like(v)
    alphas, betas = [], [0.0]
    for _ in range(min(steps, len(v))):
        w = scale * (A @ (scale * v)) - betas[-1] * previous
        alphas.append(v @ w)
        w -= alphas[-1] * v
        betas.append(float(np.linalg.norm(w)))
        if betas[-1] < 1e-10:
            break
        v, previous = w / betas[-1], v
    return float(eigvalsh_tridiagonal(alphas, betas[1:-1])[-1])
