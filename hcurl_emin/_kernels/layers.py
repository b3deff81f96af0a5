"""Finding layers of flat cells, and relaxing on them."""

import numpy as np

from hcurl_emin._kernels.common import (
    FULL,
    ONE,
    Array,
    Csr,
    kernel,
    plus_row_times,
    span,
)
from hcurl_emin._kernels.packs import entries, zero_entry


@kernel
def whole_rows(
    start: int, stop: int, out: Csr, rows: Array, L: Csr, diagonal: Array, U: Csr
) -> int:
    """These rows of L + diag + U, without U's padding."""
    out_indptr, out_indices, out_data = out
    filled = 0
    for n in span(start, stop):
        i = rows[n]
        out_indices[filled], out_data[filled] = i, diagonal[i]
        filled += 1
        for indptr, indices, data in L, U:
            if filled + np.int64(indptr[i + ONE] - indptr[i]) + 1 >= len(out_indices):
                return FULL
            for k in span(indptr[i], indptr[i + ONE]):
                out_indices[filled], out_data[filled] = indices[k], data[k]
                filled += indices[k] != i
        out_indptr[n + ONE] = filled
    return filled


@kernel
def scaled_residual(rows: Array, A: Csr, scale: Array, x: Array, b: Array, out: Array) -> None:
    """diag(scale)·(b - Ax) on these rows, which are all that A has."""
    x, b, out = entries(x), entries(b), entries(out)
    for i in span(0, len(rows)):
        out[i] = scale[i] * (b[rows[i]] - plus_row_times(zero_entry(x), A, i, x))


@kernel
def add_scaled(rows: Array, scale: Array, change: Array, x: Array) -> None:
    x, change = entries(x), entries(change)
    for i in span(0, len(rows)):
        x[rows[i]] += scale[i] * change[i]


@kernel
def match(tails: Array, heads: Array, sizes: Array, most: int, partner: Array) -> None:
    """Pair off the ends of each link in turn, if both are free and their sizes fit in `most`.

    `partner` enters as -1, and leaves as the lower of each pair.
    """
    for k in span(0, len(tails)):
        a, b = tails[k], heads[k]
        if partner[a] < 0 and partner[b] < 0 and sizes[a] + sizes[b] <= most:
            partner[a] = partner[b] = min(a, b)
