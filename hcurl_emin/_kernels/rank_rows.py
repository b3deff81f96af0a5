"""A rank's rows of a distributed matrix. `numbers` gives the global number of each local column."""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, inlined, kernel, span


@inlined
def insert_sorted(M: Csr, first: int, end: int, column: int, value: float) -> None:
    """Add an entry to the ascending row between these places."""
    _, indices, data = M
    k = np.uint64(end)
    while k > first and indices[k - ONE] > column:
        indices[k], data[k] = indices[k - ONE], data[k - ONE]
        k -= ONE
    indices[k], data[k] = column, value


@kernel
def split_rows(M: Csr, numbers: Array, start: int, stop: int, block: Csr, rest: Csr) -> None:
    """As PETSc stores rows: `block` gets the columns in this range, counted from its start.

    `rest` gets the others. Both have their rows sorted.
    """
    indptr, indices, data = M
    inside = outside = 0
    for i in span(0, len(indptr) - 1):
        first_inside, first_outside = np.uint64(inside), np.uint64(outside)
        for k in span(indptr[i], indptr[i + 1]):
            column = numbers[indices[k]]
            if start <= column < stop:
                insert_sorted(block, first_inside, inside, column - start, data[k])
                inside += 1
            else:
                insert_sorted(rest, first_outside, outside, column, data[k])
                outside += 1
        block[0][i + ONE], rest[0][i + ONE] = inside, outside


@kernel
def merge_rows(M: Csr, numbers: Array, source: Array, B: Csr, out: Csr) -> None:
    """Row i is row i of B plus row `source[i]` of M, or nothing where that is negative.

    All rows are sorted, and those of B and `out` have global columns. Entries that cancel stay.
    """
    indptr, indices, data = M
    b_indptr, b_indices, b_data = B
    out_indptr, out_indices, out_data = out
    filled = np.uint64(0)
    for i in span(0, len(source)):
        m, end, row = np.uint64(b_indptr[i]), np.uint64(b_indptr[i + ONE]), max(source[i], 0)
        for k in span(indptr[row], indptr[row + (source[i] >= 0)]):
            column, value = numbers[indices[k]], data[k]
            while m < end and b_indices[m] <= column:
                if b_indices[m] == column:
                    value += b_data[m]
                else:
                    out_indices[filled], out_data[filled] = b_indices[m], b_data[m]
                    filled += ONE
                m += ONE
            out_indices[filled], out_data[filled] = column, value
            filled += ONE
        for k in span(m, end):
            out_indices[filled], out_data[filled] = b_indices[k], b_data[k]
            filled += ONE
        out_indptr[i + ONE] = filled
