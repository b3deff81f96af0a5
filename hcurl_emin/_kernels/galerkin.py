"""Halves C of Galerkin products C + Cᵀ, for A = Uᵀ + diag + U. No product in between is stored.

A row is summed in an accumulator: its dense values, the last row in which each column was seen,
and the list of its columns.
"""

import numpy as np

from hcurl_emin._kernels.common import FULL, ONE, TWO, Array, Csr, Index, inlined, kernel, span
from hcurl_emin._kernels.processor import prefetch_row

Accumulator = tuple[Array, Array, Array]

# The rows that a product needs lie all over memory, so each is asked for this many steps early.
AHEAD = np.uint64(7)


@inlined
def add_seldom_new(row: Accumulator, stamp: int, count: Index, column: int, value: float) -> Index:
    """Returns the new count of columns."""
    sums, seen_in, columns = row
    sums[column] += value
    if seen_in[column] == stamp:
        return count
    columns[count], seen_in[column] = column, stamp
    return count + ONE


@inlined
def add_often_new(row: Accumulator, stamp: int, count: Index, column: int, value: float) -> Index:
    """The same without a branch, which would be mispredicted."""
    sums, seen_in, columns = row
    sums[column] += value
    columns[count] = column
    count += np.uint64(seen_in[column] != stamp)
    seen_in[column] = stamp
    return count


@inlined
def move_out(row: Accumulator, count: int, out: Csr, filled: int) -> int:
    sums, _, columns = row
    _, out_indices, out_data = out
    for k in span(0, count):
        out_indices[np.uint64(filled) + k] = column = columns[k]
        out_data[np.uint64(filled) + k], sums[column] = sums[column], 0.0
    return filled + int(count)


@kernel
def half_galerkin(start: int, stop: int, out: Csr, R: Csr, U: Csr, diagonal: Array, P: Csr) -> int:
    """C = R (U + diag/2) P, with R = Pᵀ."""
    r_indptr, r_indices, r_data = R
    u_indptr, u_indices, u_data = U
    p_indptr, p_indices, p_data = P
    fine, coarse = len(diagonal) + 1, len(r_indptr)
    RU = sums, _, reached = (
        np.zeros(fine, u_data.dtype),
        np.zeros(fine, np.uint32),
        np.empty(fine, np.uint32),
    )
    C = np.zeros(coarse, u_data.dtype), np.zeros(coarse, np.uint32), np.empty(coarse, np.uint32)
    filled, limit, last_of_R = 0, len(out[1]), np.uint64(len(r_indices) - 1)
    for row in span(start, stop):
        stamp, reach, count = np.uint32(row + ONE), np.uint64(0), np.uint64(0)
        for k in span(r_indptr[row], r_indptr[row + ONE]):
            prefetch_row(U, r_indices[min(k + AHEAD, last_of_R)])
            i, weight = r_indices[k], r_data[k]
            reach = add_often_new(RU, stamp, reach, i, 0.5 * weight * diagonal[i])
            m, end = np.uint64(u_indptr[i]), np.uint64(u_indptr[i + ONE])
            while m < end:
                for n in m, m + ONE:
                    reach = add_often_new(RU, stamp, reach, u_indices[n], weight * u_data[n])
                m += TWO
        for k in span(0, reach):
            prefetch_row(P, reached[min(k + AHEAD, reach - ONE)])
            j = reached[k]
            weight, sums[j] = sums[j], 0.0
            m, end = np.uint64(p_indptr[j]), np.uint64(p_indptr[j + ONE])
            while m + ONE < end:
                for n in m, m + ONE:
                    count = add_seldom_new(C, stamp, count, p_indices[n], weight * p_data[n])
                m += TWO
            if m < end:
                count = add_seldom_new(C, stamp, count, p_indices[m], weight * p_data[m])
        if filled + np.int64(count) >= limit:
            return FULL
        out[0][row + ONE] = filled = move_out(C, count, out, filled)
    return filled


@kernel
def half_nodal(
    start: int,
    stop: int,
    out: Csr,
    Dt: Csr,
    U: Csr,
    diagonal: Array,
    ends: Array,
    scale: Array,
) -> int:
    """C = Dᵀ (U + diag/2) D. A row of D is known by its ends, so needs no loop."""
    d_indptr, edges, d_data = Dt
    indptr, indices, data = U
    size = len(d_indptr)  # the nodes and the Dirichlet node
    C = _, seen_in, _ = (
        np.zeros(size, data.dtype),
        np.zeros(size, np.uint32),
        np.empty(size, np.uint32),
    )
    filled, limit = 0, len(out[1])
    for node in span(start, stop):
        stamp, count = np.uint32(node + ONE), np.uint64(0)
        seen_in[size - 1] = stamp
        for k in span(d_indptr[node], d_indptr[node + ONE]):
            i, weight = edges[k], d_data[k]
            value = 0.5 * weight * diagonal[i] * scale[i]
            count = add_seldom_new(C, stamp, count, ends[i, 0], -value)
            count = add_seldom_new(C, stamp, count, ends[i, 1], value)
            m, end = np.uint64(indptr[i]), np.uint64(indptr[i + ONE])
            while m < end:
                for n in m, m + ONE:
                    j = indices[n]
                    value = weight * data[n] * scale[j]
                    count = add_seldom_new(C, stamp, count, ends[j, 0], -value)
                    count = add_seldom_new(C, stamp, count, ends[j, 1], value)
                m += TWO
        if filled + np.int64(count) >= limit:
            return FULL
        out[0][node + ONE] = filled = move_out(C, count, out, filled)
    return filled
