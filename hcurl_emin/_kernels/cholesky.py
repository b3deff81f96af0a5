"""The sparse factorization A = L diag Lᵀ, a row of L at a time and without pivoting.

Row k of L solves a triangular system with the rows above it. Its entries lie on the paths that lead
from those of A's row k up the elimination tree to k. L is stored by columns, as the rows of Lᵀ.
"""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, kernel, span


@kernel
def count_factor(A: Csr, parent: Array, counts: Array) -> None:
    """The elimination tree and the length of each column of L. They enter as -1 and as 0."""
    indptr, indices, _ = A
    seen_in = np.zeros(len(parent), np.int64)
    for k in range(len(parent)):
        seen_in[k] = k
        for m in span(indptr[k], indptr[k + 1]):
            j = np.int64(indices[m])
            while j < k and seen_in[j] != k:
                seen_in[j], counts[j] = k, counts[j] + 1
                parent[j] = k if parent[j] < 0 else parent[j]
                j = parent[j]


@kernel
def factorize(A: Csr, parent: Array, Lt: Csr, inverse_pivots: Array) -> None:
    """Fill in the columns and values of Lᵀ, whose rows have their places, but no unit diagonal."""
    indptr, indices, data = A
    first, rows, values = Lt
    size, end = len(parent), first[:-1].copy()
    seen_in, stack = np.zeros(size, np.int64), np.empty(size, np.int64)
    row = np.zeros(size, data.dtype)
    for k in range(size):
        top, seen_in[k] = size, k
        for m in span(indptr[k], indptr[k + 1]):
            j, length = np.int64(indices[m]), 0
            if j <= k:
                row[j] += data[m]
            while j < k and seen_in[j] != k:
                stack[length], seen_in[j], length = j, k, length + 1
                j = parent[j]
            while length:  # a path goes before those found earlier, which it leads into
                top, length = top - 1, length - 1
                stack[top] = stack[length]
        pivot, row[k] = row[k], 0.0
        for place in span(top, size):
            column = np.uint64(stack[place])
            entry, row[column], last = row[column], 0.0, end[column]
            for m in span(first[column], last):
                row[rows[m]] -= values[m] * entry
            rows[last], values[last], end[column] = k, entry * inverse_pivots[column], last + ONE
            pivot -= values[last] * entry
        inverse_pivots[k] = 1 / pivot
