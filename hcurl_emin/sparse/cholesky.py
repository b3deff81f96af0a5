"""Sparse factors of a real or complex symmetric matrix, in single precision."""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import spilu

from hcurl_emin._kernels import cholesky as kernels
from hcurl_emin.sparse.csr import arrays


class Cholesky:
    """A = L diag Lᵀ, in the order given. A must be well scaled, and need no pivoting."""

    def __init__(self, A: csr_array, parent: np.ndarray, counts: np.ndarray) -> None:
        size = A.shape[0]
        continues = (parent[:-1] == np.arange(1, size)) & (counts[:-1] == counts[1:] + 1)
        supernode = np.append(0, np.cumsum(~continues))
        columns = np.flatnonzero(np.diff(supernode, prepend=-1, append=-1))
        starts = np.append(0, np.cumsum(counts[columns[:-1]] + 1))
        # The first entry of a column lies in the row after its own, and no offset is negative.
        offsets = np.cumsum(counts) - counts - (np.arange(size) - columns[supernode])
        values = np.empty(counts.sum() + 1, np.complex64 if A.dtype.kind == "c" else np.float32)
        places = (each.astype(np.uint64) for each in (columns, starts))
        self._L = *places, np.empty(starts[-1], np.uint32), offsets.astype(np.uint64), values
        kernels.list_rows(arrays(A), parent, supernode, self._L)
        pivots = np.empty(size, A.dtype)
        kernels.factorize(arrays(A), supernode, self._L, pivots)
        self._inverse_pivots, self._height = 1 / pivots, counts.max() + 1

    def solve_in_place(self, x: np.ndarray) -> None:
        """For a vector, or a block of them."""
        kernels.solve(self._L, self._inverse_pivots, x, np.empty_like(x[: self._height]))


def cholesky(A: csr_array, most_entries: float = np.inf) -> Cholesky | None:
    """None if L would have more entries."""
    parent, counts = np.full(A.shape[0], -1), np.zeros(A.shape[0], np.int64)
    kernels.count_columns(arrays(A), parent, counts)
    return Cholesky(A, parent, counts) if counts.sum() <= most_entries else None


def minimum_degree_ranks(graph: csr_array) -> np.ndarray:
    """Each row's place in a minimum-degree order, for a symmetric matrix of positive entries.

    SciPy tells that order only with SuperLU's factors, so these drop all that they can.
    """
    dominant = csc_array(graph + diags_array(graph.sum(axis=0)))
    order = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    dropping = {"drop_tol": 1, "fill_factor": 1, "drop_rule": "basic", "diag_pivot_thresh": 0}
    return spilu(dominant, panel_size=1, relax=1, **order, **dropping).perm_c
