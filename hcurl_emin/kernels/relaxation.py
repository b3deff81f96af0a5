"""Gauss-Seidel and products for a symmetric matrix L + diag + U, of which only U = Lᵀ is stored.

Rows are visited as `order` lists them, and U holds each row's couplings to later rows. A row of U
is gathered for U·x and, while it is in cache, scattered for L·x.
"""

from hcurl_emin.kernels.common import Array, Csr, kernel, span


@kernel
def forward_sweep(
    start: int, stop: int, order: Array, U: Csr, inverse: Array, x: Array, work: Array
) -> None:
    """x = diag⁻¹(b - Lx - Ux), row after row. `work` enters as b and leaves as b - Lx."""
    indptr, indices, data = U
    for position in span(start, stop):
        i = order[position]
        upper = 0.0
        for k in span(indptr[i], indptr[i + 1]):
            upper += data[k] * x[indices[k]]
        value = inverse[i] * (work[i] - upper)
        x[i] = value
        for k in span(indptr[i], indptr[i + 1]):
            work[indices[k]] -= data[k] * value


@kernel
def backward_sweep(
    start: int,
    stop: int,
    order: Array,
    U: Csr,
    inverse: Array,
    x: Array,
    work: Array,
    with_residual: bool,
) -> None:
    """The sweep back. `work` enters as b - Lx and, if asked, leaves as the residual b - Ax."""
    indptr, indices, data = U
    for step in range(stop - start):
        i = order[stop - 1 - step]
        upper = 0.0
        for k in span(indptr[i], indptr[i + 1]):
            upper += data[k] * x[indices[k]]
        remainder = work[i] - upper
        value = inverse[i] * remainder
        change = value - x[i]
        x[i] = value
        if with_residual:
            work[i] = 0.0 if inverse[i] != 0.0 else remainder
            for k in span(indptr[i], indptr[i + 1]):
                work[indices[k]] -= data[k] * change


@kernel
def symmetric_multiply(
    start: int, stop: int, order: Array, U: Csr, diagonal: Array, x: Array, y: Array
) -> None:
    """y = Ax. Goes backward, so that a row's entry of y is set before others add to it."""
    indptr, indices, data = U
    for step in range(stop - start):
        i = order[stop - 1 - step]
        own = x[i]
        total = diagonal[i] * own
        for k in span(indptr[i], indptr[i + 1]):
            j, entry = indices[k], data[k]
            total += entry * x[j]
            y[j] += entry * own
        y[i] = total
