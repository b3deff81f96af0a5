"""Block Gauss-Seidel with small dense blocks, which may overlap."""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, kernel, mirrored, plus_row_times, span

# Where each block's list starts, and the lists of their unknowns.
Blocks = tuple[Array, Array]


@kernel
def invert_blocks(
    start: int, stop: int, A: Csr, blocks: Blocks, offsets: Array, inverses: Array, shift: Array
) -> None:
    """The inverse of A + diag(shift) on each block, by Gauss-Jordan without pivoting."""
    indptr, indices, data = A
    first, members = blocks
    local = np.zeros(len(shift), np.uint32)  # counted from one
    for block in span(start, stop):
        rows = members[first[block] : first[block + ONE]]
        size = len(rows)
        B = inverses[offsets[block] : offsets[block + ONE]].reshape(size, size)
        for a in span(0, size):
            local[rows[a]] = a + ONE
        for a in span(0, size):
            for c in span(0, size):
                B[a, c] = shift[rows[a]] if c == a else 0.0
            for k in span(indptr[rows[a]], indptr[rows[a] + ONE]):
                if local[indices[k]]:
                    B[a, local[indices[k]] - ONE] += data[k]
        for a in span(0, size):
            local[rows[a]] = 0
            scale = 1 / B[a, a] if B[a, a] != 0 else 0.0
            B[a, a] = 1.0
            for c in span(0, size):
                B[a, c] *= scale
            for other in span(0, size):
                if other != a:
                    factor, B[other, a] = B[other, a], 0.0
                    for c in span(0, size):
                        B[other, c] -= factor * B[a, c]


@kernel
def block_sweep(
    A: Csr, blocks: Blocks, offsets: Array, inverses: Array, x: Array, b: Array, reverse: bool
) -> None:
    """Solve for each block's unknowns in turn."""
    first, members = blocks
    count, excess = len(first) - 1, np.empty_like(x)
    for step in span(0, count):
        block = mirrored(step, 0, count) if reverse else step
        start, size = first[block], first[block + ONE] - first[block]
        for a in span(0, size):
            excess[a] = plus_row_times(-b[members[start + a]], A, members[start + a], x)
        place = np.uint64(offsets[block])
        for a in span(0, size):
            total = x[members[start + a]]
            for c in span(0, size):
                total -= inverses[place + c] * excess[c]
            x[members[start + a]], place = total, place + np.uint64(size)
