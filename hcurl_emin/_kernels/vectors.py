"""Operations on vectors."""

import numpy as np

from hcurl_emin._kernels.common import Array, kernel, size_of, span, summing_kernel


@summing_kernel
def dot(start: int, stop: int, x: Array, y: Array) -> float:
    """xᵀy, without conjugation."""
    total = 0.0
    for i in span(start, stop):
        total += x[i] * y[i]
    return total


@summing_kernel
def advance(start: int, stop: int, alpha: float, p: Array, Ap: Array, x: Array, r: Array) -> float:
    """x += αp and r -= αAp. Returns ‖r‖²."""
    total = 0.0
    for i in span(start, stop):
        x[i] += alpha * p[i]
        r[i] -= alpha * Ap[i]
        total += r[i].real ** 2 + r[i].imag ** 2
    return total


@summing_kernel
def advance_columns(
    start: int, stop: int, alphas: Array, p: Array, Ap: Array, x: Array, r: Array
) -> Array:
    """`advance` for each column of a block."""
    totals = np.zeros(len(alphas))
    for i in span(start, stop):
        for k in span(0, len(alphas)):
            x[i, k] += alphas[k] * p[i, k]
            r[i, k] = left = r[i, k] - alphas[k] * Ap[i, k]
            totals[k] += left.real**2 + left.imag**2
    return totals


@kernel
def gather(start: int, stop: int, v: Array, places: Array, out: Array) -> None:
    for i in span(start, stop):
        out[i] = v[places[i]]


@kernel
def invert(start: int, stop: int, order: Array, places: Array) -> None:
    for i in span(start, stop):
        places[order[i]] = i


@kernel
def scale_and_add(start: int, stop: int, beta: float, p: Array, z: Array) -> None:
    """p = βp + z."""
    for i in span(start, stop):
        p[i] = beta * p[i] + z[i]


@kernel
def scale_and_add_columns(start: int, stop: int, betas: Array, p: Array, z: Array) -> None:
    for i in span(start, stop):
        for k in span(0, len(betas)):
            p[i, k] = betas[k] * p[i, k] + z[i, k]


@kernel
def reciprocal(start: int, stop: int, v: Array, share: float, scale: Array, out: Array) -> None:
    for i in span(start, stop):
        out[i] = 1 / v[i] if size_of(v[i]) > share * scale[i] else 0.0


@kernel
def real_part_of_multiple(start: int, stop: int, factor: complex, v: Array, out: Array) -> None:
    for i in span(start, stop):
        out[i] = factor.real * v[i].real - factor.imag * v[i].imag
