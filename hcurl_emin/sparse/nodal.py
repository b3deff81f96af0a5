"""What the energies of the gradients tell of a matrix, and the nodal matrix where they vanish."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.sparse.csr import as_csr, entry_rows, only_entries, with_data
from hcurl_emin.sparse.gradient import Gradient, gradient_from_ends
from hcurl_emin.sparse.products import times
from hcurl_emin.sparse.symmetric import Symmetric

# Energies below this share of the terms that were summed to get them are rounding.
ROUNDING = 1e-14
# With more than this share of the nodes left, a second gradient costs more than it saves of DᵀAD.
MOST_CONDUCTING = 0.6
# On cubes the stiffness along lines is at most about 1, and it grows as the squared aspect ratio.
LEAST_STIFFNESS = 3.0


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


def with_stiff_lines(
    N: csr_array, gradient: Gradient, insulated: np.ndarray, stiffness: np.ndarray
) -> csr_array:
    """Scale that Laplacian by each edge's stiffness, where this shows a stack of flat cells."""
    in_air = np.append(insulated, False)[gradient.ends].any(axis=1)
    edges = np.flatnonzero(in_air & (stiffness > LEAST_STIFFNESS))
    if not len(edges):
        return N
    tails, heads = gradient.ends[edges].astype(np.int32).T
    D = gradient_from_ends(gradient.ends[edges], len(insulated))
    return as_csr(N - D.T @ diags_array(N[tails, heads] * stiffness[edges]) @ D)
