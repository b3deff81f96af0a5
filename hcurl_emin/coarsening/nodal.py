"""Nodal prolongators from pyamg's coarsenings, or from the caller. Their rows sum to one."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from hcurl_emin.sparse.csr import as_csr, column_of_largest, entry_rows
from hcurl_emin.sparse.spectrum import jacobi_radius
from hcurl_emin.transfer.grid import Grid
from hcurl_emin.transfer.piecewise_constant import as_matrix

# The usual threshold of Ruge and Stüben, relative to a row's largest coupling.
CLASSICAL_THRESHOLD = 0.25


def smoothed_aggregation(grid: Grid, *, drop_tol: float) -> tuple[csr_array, np.ndarray]:
    """One Jacobi step on the aggregates, damped by 4/(3ρ), with weak couplings lumped."""
    from pyamg.strength import symmetric_strength_of_connection

    A = as_csr(grid.nodal)
    strength = symmetric_strength_of_connection(A, drop_tol)
    aggregates = aggregate(A, strength)
    filtered = csr_array(A.multiply(strength.astype(bool)))
    lumped = filtered.diagonal() + A.sum(axis=1) - filtered.sum(axis=1)
    # Lumping must not empty the diagonal, as many weak couplings together can.
    diagonal = np.maximum(lumped, 0.1 * A.diagonal())
    filtered += diags_array(lumped - filtered.diagonal())
    inverse = np.divide(1.0, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
    damping = 4 / 3 / max(jacobi_radius(filtered, inverse), 1.0)
    P_tentative = as_matrix(aggregates, aggregates.max() + 1)
    P = P_tentative - diags_array(damping * inverse) @ filtered @ P_tentative
    return summing_to_one(P), aggregates


def plain_aggregation(grid: Grid, *, drop_tol: float) -> tuple[csr_array, np.ndarray]:
    """The piecewise-constant prolongator of Reitzinger and Schöberl."""
    from pyamg.strength import symmetric_strength_of_connection

    A = as_csr(grid.nodal)
    aggregates = aggregate(A, symmetric_strength_of_connection(A, drop_tol))
    return as_matrix(aggregates, aggregates.max() + 1), aggregates


def ruge_stuben(grid: Grid, *, drop_tol: float) -> tuple[csr_array, None]:
    """Classical coarsening with direct interpolation. `drop_tol` can only raise its threshold."""
    from pyamg.classical.interpolate import direct_interpolation
    from pyamg.classical.split import RS
    from pyamg.strength import classical_strength_of_connection

    A = as_csr(grid.nodal)
    strength = classical_strength_of_connection(A, max(drop_tol, CLASSICAL_THRESHOLD), norm="min")
    P = csr_array(direct_interpolation(A, strength, RS(strength)))
    P.data[~np.isfinite(P.data)] = 0.0
    return summing_to_one(P), None


def supplied(grid: Grid, *, prolongators: Sequence[csr_array]) -> tuple[csr_array, None]:
    return prolongators[grid.depth], None


def aggregate(A: csr_array, strength: csr_array) -> np.ndarray:
    """pyamg's aggregates. A node that it leaves out joins its closest neighbour's, if any."""
    from pyamg.aggregation.aggregate import standard_aggregation

    membership = csr_array(standard_aggregation(strength)[0])
    aggregates = np.full(A.shape[0], -1, np.int32)
    aggregates[entry_rows(membership)] = membership.indices
    left_out = np.flatnonzero(aggregates < 0)
    if len(left_out):
        couplings = abs(A[left_out]) @ diags_array((aggregates >= 0).astype(float))
        couplings.eliminate_zeros()
        closest = column_of_largest(couplings)
        joined = closest >= 0
        aggregates[left_out[joined]] = aggregates[closest[joined]]
        aggregates[left_out[~joined]] = aggregates.max() + 1 + np.arange((~joined).sum())
    return aggregates


def summing_to_one(P: csr_array) -> csr_array:
    """Scale the rows of P. A node that nothing interpolates to becomes a coarse node itself."""
    P = csr_array(P)
    sums = P.sum(axis=1)
    lost = np.abs(sums) <= 1e-3 * abs(P).sum(axis=1)
    P = diags_array(np.divide(1.0, sums, out=np.zeros_like(sums), where=~lost)) @ P
    P = csr_array(hstack([P, as_matrix(np.flatnonzero(lost), len(sums)).T]))
    P.eliminate_zeros()
    return as_csr(P)
