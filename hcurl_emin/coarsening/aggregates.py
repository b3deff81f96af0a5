"""What all nodal coarsenings share: aggregates, and prolongators whose rows sum to one."""

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from hcurl_emin.sparse.csr import as_csr, column_of_largest, entry_rows

# Nodal couplings below this share of √(aᵢᵢ·aⱼⱼ) are weak. Tuned on winding conductors in the unit
# square and cube, with jumps in σ of 1e7.
DROP_TOL = 0.02


def as_matrix(aggregates: np.ndarray, coarse_nodes: int) -> csr_array:
    indptr = np.arange(len(aggregates) + 1, dtype=np.int32)
    entries = np.ones(len(aggregates)), aggregates.astype(np.int32), indptr
    return csr_array(entries, shape=(len(aggregates), coarse_nodes))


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
