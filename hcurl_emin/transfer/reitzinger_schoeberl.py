"""The prolongators of Reitzinger and Schöberl, and their extension by smoothed aggregation."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.coarsening.aggregates import as_matrix
from hcurl_emin.coarsening.classical import plain_aggregates
from hcurl_emin.level import Level, Transfer
from hcurl_emin.sparse.csr import as_csr, with_data
from hcurl_emin.sparse.spectrum import jacobi_radius
from hcurl_emin.transfer.coarse_gradient import coarse_mesh


def piecewise_constant_transfer(level: Level, *, drop_tol: float) -> Transfer:
    """A coarse edge interpolates, with ±1, to the fine edges between its two aggregates."""
    aggregates = plain_aggregates(level, drop_tol)[2]
    P_nodal = as_matrix(aggregates, aggregates.max() + 1)
    coarse = coarse_mesh(level.gradient, aggregates, P_nodal.shape[1])
    tails, heads = np.append(aggregates, coarse.nodes)[level.gradient.ends].T
    rows = np.flatnonzero(tails != heads)
    tails, heads = tails[rows], heads[rows]
    numbers = with_data(coarse.later, np.arange(coarse.later.nnz))
    columns = numbers[np.minimum(tails, heads), np.maximum(tails, heads)] if len(rows) else rows
    values = np.sign(heads - tails) * level.gradient.scale[rows]
    P = csr_array((values, (rows, columns)), shape=(level.gradient.D.shape[0], numbers.nnz))
    return Transfer(as_csr(P), P_nodal, coarse.D, aggregates)


def smoothed_transfer(level: Level, *, drop_tol: float) -> Transfer:
    """P = (I - α diag(S)⁻¹ S)(I - D W Dᵀ) P̄ commutes with P_nodal = (I - W DᵀD) P̄_nodal."""
    plain, D = piecewise_constant_transfer(level, drop_tol=drop_tol), level.gradient.D
    S, inverse = level.energy, level.inverse_of(level.energy_edges.diagonal)
    laplacian = as_csr(D.T @ D)
    inverse_degree = 1 / np.maximum(laplacian.diagonal(), np.finfo(float).tiny ** 0.5)
    W = diags_array(4 / 3 / jacobi_radius(laplacian, inverse_degree) * inverse_degree)
    P = plain.P - D @ (W @ (D.T @ plain.P))
    P_nodal = plain.P_nodal - W @ laplacian @ plain.P_nodal
    alpha = 4 / 3 / max(jacobi_radius(S, inverse), 1.0)
    P -= diags_array(alpha * inverse) @ (S @ plain.P)  # S takes no notice of gradients
    return Transfer(as_csr(P), as_csr(P_nodal), plain.D_coarse, plain.aggregates)
