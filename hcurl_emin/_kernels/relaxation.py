"""Gauss-Seidel and products for a symmetric matrix L + diag + U, of which only U = Lᵀ is stored.

U holds each row's couplings to the rows that a sweep visits later. A row is gathered for U·x and,
while it is in cache, scattered for L·x. A short row costs mostly its loop, so rows are padded with
a zero to an even length, and taken two entries a step.

The blocks of a colour are independent. A group of threads shares them, up to a barrier.
The vectors may be blocks of vectors; see `packs`.
"""

from typing import Any

import numpy as np

from hcurl_emin._kernels.common import (
    ONE,
    TWO,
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
from hcurl_emin._kernels.thread_group import Group, barrier, own_blocks, own_rows

# Tuned on the time-harmonic yoke and laminations, from 40,000 to 470,000 edges.
SMALL_PHASE = 0.1
# In entries. From 256 to 1024, sweeps on a large grid took a third less time than without.
AHEAD = 512


@inlined
def has_one_phase(entry: complex) -> bool:
    """Where curl curl and i·mass are alike, a weight above 1 amplifies the error."""
    real, imaginary = abs(entry.real), abs(entry.imag)
    return (imaginary == 0) | (min(real, imaginary) <= SMALL_PHASE * max(real, imaginary))


@inlined
def minus_row_times(total: float, U: Csr, i: int, x: Array) -> float:
    """From the row's end: its first columns tend to be those that a sweep back has just changed."""
    indptr, indices, data = U
    first, k = np.uint64(indptr[i]), np.uint64(indptr[i + ONE])
    while k > first:
        k -= TWO
        total -= data[k + ONE] * x[indices[k + ONE]] + data[k] * x[indices[k]]
    return total


@inlined
def subtract_row(U: Csr, i: int, factor: Any, y: Array) -> None:
    indptr, indices, data = U
    k, end = np.uint64(indptr[i]), np.uint64(indptr[i + ONE])
    while k < end:
        y[indices[k]] -= data[k] * factor
        y[indices[k + ONE]] -= data[k + ONE] * factor
        k += TWO


@inlined
def solve_lower(start: int, stop: int, U: Csr, inverse: Array, x: Array, work: Array) -> None:
    """x = (L + diag)⁻¹b. `work` enters as b and leaves as b - Lx."""
    for i in span(start, stop):
        prefetch_stream(U, i, AHEAD)
        x[i] = value = inverse[i] * work[i]
        subtract_row(U, i, value, work)


@inlined
def solve_upper(start: int, stop: int, U: Csr, inverse: Array, x: Array, b: Array) -> None:
    """x = (diag + U)⁻¹b."""
    for step in span(start, stop):
        i = mirrored(step, start, stop)
        prefetch_stream(U, i, -AHEAD)
        x[i] = inverse[i] * minus_row_times(b[i], U, i, x)


@inlined
def forward_sweep(
    start: int,
    stop: int,
    U: Csr,
    diagonal: Array,
    inverse: Array,
    x: Array,
    work: Array,
    carry: Array,
    weight: float,
    first: bool,
) -> None:
    """x = diag⁻¹(b - Lx - Ux), row after row. `work` enters as b and leaves as b - Lx.

    Unless this is the first sweep, `carry` enters as Ux. It leaves as what the sweep back must add
    to b, so that the two together change x by `weight` times as much as they would. A complex
    row of mixed phase keeps the weight 1.
    """
    for i in span(start, stop):
        prefetch_stream(U, i, AHEAD)
        remainder = minus_row_times(work[i], U, i, x) if first else work[i] - carry[i]
        carry[i] = (weight - 1) * has_one_phase(diagonal[i]) * (remainder - diagonal[i] * x[i])
        x[i] = value = inverse[i] * remainder
        subtract_row(U, i, value, work)


@inlined
def backward_sweep(
    start: int,
    stop: int,
    U: Csr,
    diagonal: Array,
    inverse: Array,
    x: Array,
    work: Array,
    carry: Array,
    b: Array,
    last: bool,
) -> None:
    """The sweep back. The last leaves b - Ax in `work`, the others b there and Ux in `carry`."""
    for step in span(start, stop):
        i = mirrored(step, start, stop)
        prefetch_stream(U, i, -AHEAD)
        wanted, before = work[i] + carry[i], x[i]
        remainder = minus_row_times(wanted, U, i, x)
        x[i] = value = inverse[i] * remainder
        if last:
            work[i] = remainder - carry[i] - diagonal[i] * value
            subtract_row(U, i, value - before, work)
        else:
            work[i], carry[i] = b[i], wanted - remainder


@inlined
def symmetric_multiply(start: int, stop: int, U: Csr, diagonal: Array, x: Array, y: Array) -> None:
    """y = Ax. Goes backward, so that a row's entry of y is set before others add to it."""
    indptr, indices, data = U
    for step in span(start, stop):
        i = mirrored(step, start, stop)
        prefetch_stream(U, i, -AHEAD)
        own, total = x[i], diagonal[i] * x[i]
        k, end = np.uint64(indptr[i]), np.uint64(indptr[i + ONE])
        while k < end:
            j, entry, next_j, next_entry = indices[k], data[k], indices[k + ONE], data[k + ONE]
            total += entry * x[j] + next_entry * x[next_j]
            y[j] += entry * own
            y[next_j] += next_entry * own
            k += TWO
        y[i] = total


@kernel
def relax(
    group: Group,
    blocks: Array,
    U: Csr,
    diagonal: Array,
    inverse: Array,
    x: Array,
    b: Array,
    work: Array,
    carry: Array,
    weights: Array,
    from_zero: bool,
    with_residual: bool,
) -> None:
    """A symmetric Gauss-Seidel sweep for each weight. It can leave the residual in `work`.

    A start other than zero costs one more pass over U, and so does the residual.
    """
    x, b, work, carry = entries(x), entries(b), entries(work), entries(carry)
    for i in own_rows(group, len(diagonal)):
        work[i], carry[i] = b[i], zero_entry(x)
    for sweep in range(len(weights)):
        weight, first = weights[sweep], sweep == 0 and not from_zero
        last = with_residual and sweep == len(weights) - 1
        for colour in range(len(blocks)):
            barrier(group)
            for k in own_blocks(group, blocks):
                start, stop = blocks[colour, k, 0], blocks[colour, k, 1]
                forward_sweep(start, stop, U, diagonal, inverse, x, work, carry, weight, first)
        for colour in range(len(blocks) - 1, -1, -1):
            barrier(group)
            for k in own_blocks(group, blocks):
                start, stop = blocks[colour, k, 0], blocks[colour, k, 1]
                backward_sweep(start, stop, U, diagonal, inverse, x, work, carry, b, last)


@kernel
def relax_gradients(
    group: Group,
    blocks: Array,
    U: Csr,
    inverse: Array,
    Dt: Csr,
    ends: Array,
    scale: Array,
    r: Array,
    x: Array,
    potential: Array,
    work: Array,
) -> None:
    """x += Dφ, with φ from one symmetric sweep on Nφ = Dᵀr. U is the triangle of N.

    From φ = 0 a sweep takes half the time, as it needs no Uφ. `potential` is φ, and then the
    Dirichlet node's 0.
    """
    r, x, potential, work = entries(r), entries(x), entries(potential), entries(work)
    for node in own_rows(group, len(inverse)):
        work[node] = plus_row_times(zero_entry(r), Dt, node, r)
    barrier(group)
    for colour in range(len(blocks)):
        for k in own_blocks(group, blocks):
            start, stop = blocks[colour, k, 0], blocks[colour, k, 1]
            solve_lower(start, stop, U, inverse, potential, work)
        barrier(group)
    for colour in range(len(blocks) - 1, -1, -1):
        for k in own_blocks(group, blocks):
            start, stop = blocks[colour, k, 0], blocks[colour, k, 1]
            solve_upper(start, stop, U, inverse, potential, work)
        barrier(group)
    for edge in own_rows(group, len(scale)):
        x[edge] += scale[edge] * (potential[ends[edge, 1]] - potential[ends[edge, 0]])


@kernel
def multiply(group: Group, blocks: Array, U: Csr, diagonal: Array, x: Array, y: Array) -> None:
    x, y = entries(x), entries(y)
    for colour in range(len(blocks) - 1, -1, -1):
        for k in own_blocks(group, blocks):
            start, stop = blocks[colour, k, 0], blocks[colour, k, 1]
            symmetric_multiply(start, stop, U, diagonal, x, y)
        barrier(group)
