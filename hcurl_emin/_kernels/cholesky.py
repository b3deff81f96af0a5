"""The sparse factorization A = L diag Lᵀ, without pivoting and by supernodes.

A supernode is a run of columns of L that have the same rows below them. Its rows are listed once,
its own first, so that the loops over a column are dense. The entry of column j in the p-th row of
its supernode is `values[offsets[j] + p]`. The unit diagonal is not stored.
"""

import numpy as np

from hcurl_emin._kernels.common import (
    ONE,
    Array,
    Csr,
    inlined,
    kernel,
    mirrored,
    span,
    summing_kernel,
)
from hcurl_emin._kernels.packs import entries, zero_entry

# Each supernode's first column and where its rows start, those rows, the offsets and the values.
Factor = tuple[Array, Array, Array, Array, Array]


@kernel
def count_columns(A: Csr, parent: Array, counts: Array) -> None:
    """The elimination tree and the length of each column of L. They enter as -1 and as 0.

    Row k of L lies on the paths that lead from the entries of A's row k up the tree to k.
    """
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
def list_rows(A: Csr, parent: Array, supernode: Array, L: Factor) -> None:
    """Walk the same paths, a supernode at a step."""
    indptr, indices, _ = A
    columns, starts, rows, _, _ = L
    end, seen_in = starts[:-1].copy(), np.full(len(starts), -1)
    for k in range(len(parent)):
        rows[end[supernode[k]]], seen_in[supernode[k]] = k, k
        end[supernode[k]] += 1
        for m in span(indptr[k], indptr[k + 1]):
            j = np.int64(indices[m])
            while j < k and seen_in[supernode[j]] != k:
                s = supernode[j]
                rows[end[s]], seen_in[s], j = k, k, parent[columns[s + 1] - 1]
                end[s] += 1


@inlined
def subtract_column(dense: Array, factor: float, L: Factor, j: int, start: int, stop: int) -> None:
    values, offset = L[4], np.uint64(L[3][j])
    for p in span(start, stop):
        dense[p] -= values[offset + p] * factor


@kernel
def factorize(A: Csr, supernode: Array, L: Factor, pivots: Array) -> None:
    """Fill in the values, a column at a time. Sums have the precision of A, whatever L's is.

    Each supernode waits in a linked list for the column of its next row, which it then updates.
    """
    indptr, indices, data = A
    columns, starts, rows, offsets, values = L
    column, dense = np.zeros(len(pivots), data.dtype), np.zeros(len(pivots), data.dtype)
    waiting, behind = np.full(len(pivots), -1), np.full(len(starts), -1)
    reached = np.zeros(len(starts), np.uint64)
    for j in span(0, len(pivots)):
        for m in span(indptr[j], indptr[j + ONE]):
            column[indices[m]] += data[m] * (indices[m] >= j)
        own = supernode[j]
        if j == columns[own]:
            behind[own], waiting[j] = waiting[j], own
        while waiting[j] >= 0:
            s = waiting[j]
            waiting[j] = behind[s]
            first, at, height = np.uint64(starts[s]), reached[s], starts[s + 1] - starts[s]
            for k in span(columns[s], min(columns[s + 1], j)):
                subtract_column(dense, pivots[k] * values[offsets[k] + at], L, k, at, height)
            for p in span(at, height):
                column[rows[first + p]] += dense[p]
                dense[p] = 0.0
            reached[s] = at = at + ONE
            if at < height:
                behind[s], waiting[rows[first + at]] = waiting[rows[first + at]], s
        first, pivots[j], column[j] = np.uint64(starts[own]), column[j], 0.0
        inverse = 1 / pivots[j]
        for p in span(reached[own], starts[own + 1] - starts[own]):
            values[offsets[j] + p], column[rows[first + p]] = column[rows[first + p]] * inverse, 0.0


@summing_kernel
def solve(L: Factor, inverse_pivots: Array, x: Array, dense: Array) -> None:
    """x = (L diag Lᵀ)⁻¹x. `dense` has room for the rows of any supernode."""
    columns, starts, rows, offsets, values = L
    x, dense = entries(x), entries(dense)
    for s in span(0, len(starts) - 1):
        first, height = np.uint64(starts[s]), np.uint64(starts[s + ONE] - starts[s])
        for p in span(0, height):
            dense[p] = x[rows[first + p]]
        for c in span(0, columns[s + ONE] - columns[s]):
            subtract_column(dense, dense[c], L, columns[s] + c, c + ONE, height)
        for p in span(0, height):
            x[rows[first + p]] = dense[p]
    for step in span(0, len(starts) - 1):
        s = mirrored(step, 0, len(starts) - 1)
        first, height = np.uint64(starts[s]), np.uint64(starts[s + ONE] - starts[s])
        width = np.uint64(columns[s + ONE] - columns[s])
        for p in span(width, height):
            dense[p] = x[rows[first + p]]
        for back in span(0, width):
            c, total = mirrored(back, 0, width), zero_entry(x)
            j = columns[s] + c
            for p in span(c + ONE, height):
                total += values[offsets[j] + p] * dense[p]
            x[j] = dense[c] = inverse_pivots[j] * x[j] - total
