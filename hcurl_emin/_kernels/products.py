"""Sparse products. Those that make a matrix fill `out`, and return its number of entries.

They gather a row in a dense accumulator. A column is written to the row's list every time, but the
list grows only if the column is new: that costs less than a branch, which is mispredicted.
"""

import numpy as np

from hcurl_emin._kernels.common import (
    FULL,
    Array,
    Csr,
    inlined,
    kernel,
    mirrored,
    plus_row_times,
    span,
)
from hcurl_emin._kernels.packs import entries, zero_entry
from hcurl_emin._kernels.processor import prefetch_stream
from hcurl_emin._kernels.relaxation import AHEAD
from hcurl_emin._kernels.thread_group import Group, barrier, own_blocks


@kernel
def multiply(start: int, stop: int, M: Csr, x: Array, y: Array, add: bool) -> None:
    """y = Mx, or y += Mx."""
    x, y = entries(x), entries(y)
    for i in span(start, stop):
        prefetch_stream(M, i, AHEAD)
        y[i] = plus_row_times(y[i] if add else zero_entry(y), M, i, x)


@kernel
def multiply_squares(start: int, stop: int, M: Csr, x: Array, y: Array) -> None:
    indptr, indices, data = M
    for i in span(start, stop):
        total = 0.0
        for k in span(indptr[i], indptr[i + 1]):
            total += data[k] * data[k] * x[indices[k]]
        y[i] = total


@kernel
def product(start: int, stop: int, out: Csr, A: Csr, B: Csr, columns: int) -> int:
    """AB, with every entry of |A||B| stored even where it cancels."""
    a_indptr, a_indices, a_data = A
    b_indptr, b_indices, b_data = B
    out_indptr, out_indices, out_data = out
    sums, seen_in = np.zeros(columns), np.zeros(columns, np.uint32)
    filled, limit = 0, len(out[1])
    for i in span(start, stop):
        row_start, stamp = filled, np.uint32(i + 1)
        for k in span(a_indptr[i], a_indptr[i + 1]):
            j, weight = a_indices[k], a_data[k]
            if filled + (b_indptr[j + 1] - b_indptr[j]) >= limit:
                return FULL
            for m in span(b_indptr[j], b_indptr[j + 1]):
                column = b_indices[m]
                out_indices[np.uint64(filled)] = column
                filled += seen_in[column] != stamp
                seen_in[column] = stamp
                sums[column] += weight * b_data[m]
        for m in span(row_start, filled):
            out_data[m] = sums[out_indices[m]]
            sums[out_indices[m]] = 0.0
        out_indptr[i + 1] = filled
    return filled


@kernel
def add(start: int, stop: int, out: Csr, A: Csr, B: Csr) -> int:
    """A + B for square matrices, with every entry of either stored."""
    a_indptr, a_indices, a_data = A
    b_indptr, b_indices, b_data = B
    out_indptr, out_indices, out_data = out
    place = np.zeros(len(a_indptr), np.uint32)  # one past where a column last went
    filled, limit = 0, len(out[1])
    for i in span(start, stop):
        row_start = filled
        if filled + (a_indptr[i + 1] - a_indptr[i]) + (b_indptr[i + 1] - b_indptr[i]) >= limit:
            return FULL
        for k in span(a_indptr[i], a_indptr[i + 1]):
            out_indices[filled], out_data[filled] = a_indices[k], a_data[k]
            filled += 1
            place[a_indices[k]] = filled
        for k in span(b_indptr[i], b_indptr[i + 1]):
            j = b_indices[k]
            if place[j] > row_start:
                out_data[place[j] - 1] += b_data[k]
            else:
                out_indices[filled], out_data[filled] = j, b_data[k]
                filled += 1
        out_indptr[i + 1] = filled
    return filled


@inlined
def rows_on_pattern(
    start: int, stop: int, U: Csr, diagonal: Array, P: Csr, sums: Array, own: Array, out: Array
) -> None:
    """Goes backward, so that a row of `out` is set before others add to it. `own` stays zero."""
    u_indptr, u_indices, u_data = U
    indptr, indices, data = P
    for step in span(start, stop):
        i = mirrored(step, start, stop)
        prefetch_stream(U, i, -AHEAD)
        # Other columns of `sums` collect rubbish, which is never read: that is cheaper than a test.
        for m in span(indptr[i], indptr[i + 1]):
            own[indices[m]], sums[indices[m]] = data[m], diagonal[i] * data[m]
            out[m] = 0.0  # U's padding reads it, and a fresh page that is read first faults twice
        for k in span(u_indptr[i], u_indptr[i + 1]):
            j, weight = u_indices[k], u_data[k]
            for m in span(indptr[j], indptr[j + 1]):
                sums[indices[m]] += weight * data[m]
                out[m] += weight * own[indices[m]]
        for m in span(indptr[i], indptr[i + 1]):
            own[indices[m]], out[m] = 0.0, sums[indices[m]]


@kernel
def product_on_pattern(
    group: Group, blocks: Array, U: Csr, diagonal: Array, P: Csr, columns: int, out: Array
) -> None:
    """The entries of AP where P has one, for A = Uᵀ + diag + U."""
    sums, own = np.zeros(columns), np.zeros(columns)
    for colour in range(len(blocks) - 1, -1, -1):
        for k in own_blocks(group, blocks):
            start, stop = blocks[colour, k, 0], blocks[colour, k, 1]
            rows_on_pattern(start, stop, U, diagonal, P, sums, own, out)
        barrier(group)


@kernel
def add_scaled_rows(start: int, stop: int, P: Csr, factors: Array, values: Array) -> None:
    """P += diag(factors)·V, where V has these values on the pattern of P."""
    indptr, _, data = P
    for i in span(start, stop):
        for k in span(indptr[i], indptr[i + 1]):
            data[k] += factors[i] * values[k]
