"""What the energies of the gradients tell of a matrix, and the nodal matrix where they vanish."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.csr import entry_rows, only_entries, with_data
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import times
from hcurl_emin.sparse.symmetric import Symmetric

# Energies below this share of the terms that were summed to get them are rounding.
ROUNDING = 1e-14
# With more than this share of the nodes left, a second gradient costs more than it saves of DᵀAD.
MOST_CONDUCTING = 0.6


def conducting_gradient(A: Symmetric, gradient: Gradient, magnitude: np.ndarray) -> Gradient:
    """The gradient without the columns whose energy is only rounding of this magnitude."""
    D, ends = gradient.D, gradient.ends
    potential = np.random.default_rng(0).random(D.shape[1]).astype(A.dtype)
    response = np.abs(times(gradient.Dt, A @ times(D, potential)))
    conducting = np.append(response > ROUNDING / 2 * magnitude, False)
    if conducting.mean() > MOST_CONDUCTING:
        return gradient
    # A response can vanish by chance, but then hardly at the node's neighbours too.
    conducting[ends[conducting[ends[:, 0]] | conducting[ends[:, 1]]]] = True
    return Gradient(only_entries(D, conducting[D.indices]))


def nodal_rotation(gradient_energies: np.ndarray, rotation: complex) -> complex:
    """The factor that makes DᵀAD positive. Displacement currents make its real part negative.

    Rounding gives either sign, so they show in that all of the larger real parts are negative.
    """
    if not rotation.imag or not len(gradient_energies):
        return rotation
    parts = rotation.real * gradient_energies.real
    large = parts[np.abs(parts) >= max(np.quantile(np.abs(parts), 0.9), ROUNDING / 10)]
    return -rotation.conjugate() if len(large) and (large < 0).mean() > 0.9 else rotation


def with_faint_laplacian(N: csr_array, insulated: np.ndarray, rounding: np.ndarray) -> csr_array:
    """Where σ = 0 makes N vanish, a graph Laplacian as faint as each node's rounding."""
    rows, faint = entry_rows(N), rounding / np.maximum(np.diff(N.indptr), 1)
    touched, on_diagonal = insulated[rows] | insulated[N.indices], rows == N.indices
    data = np.where(touched, -np.minimum(faint[rows], faint[N.indices]), N.data)
    sums = np.bincount(rows, data * (touched & ~on_diagonal), len(insulated))
    own = rows[on_diagonal]
    data[on_diagonal] = np.where(insulated[own], 0, N.data[on_diagonal]) - sums[own]
    return with_data(N, data)
