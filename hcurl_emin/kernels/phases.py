"""Whole sweeps by a team of threads, which share the slabs of a phase and meet before the next.

`slabs[phase, k]` is a range of rows. The ranges of one phase are independent.
"""

from hcurl_emin.kernels import relaxation
from hcurl_emin.kernels.common import Array, Csr, kernel, span
from hcurl_emin.kernels.waiting import Team, meet


@kernel
def relax(
    team: Team,
    slabs: Array,
    U: Csr,
    diagonal: Array,
    inverse: Array,
    x: Array,
    b: Array,
    work: Array,
    carry: Array,
    weights: Array,
) -> None:
    """A symmetric Gauss-Seidel sweep for each weight. Leaves the residual in `work`."""
    rank, size, _ = team
    for i in span(len(b) * rank // size, len(b) * (rank + 1) // size):
        work[i] = b[i]
    for sweep in range(len(weights)):
        weight, first, last = weights[sweep], sweep == 0, sweep == len(weights) - 1
        for phase in range(len(slabs)):
            meet(team)
            for k in range(rank, slabs.shape[1], size):
                start, stop = slabs[phase, k, 0], slabs[phase, k, 1]
                relaxation.forward_sweep(
                    start, stop, U, diagonal, inverse, x, work, carry, weight, first
                )
        for phase in range(len(slabs) - 1, -1, -1):
            meet(team)
            for k in range(rank, slabs.shape[1], size):
                start, stop = slabs[phase, k, 0], slabs[phase, k, 1]
                relaxation.backward_sweep(
                    start, stop, U, diagonal, inverse, x, work, carry, b, last
                )


@kernel
def relax_from_zero(team: Team, slabs: Array, U: Csr, inverse: Array, x: Array, b: Array) -> None:
    rank, size, _ = team
    for phase in range(len(slabs)):
        for k in range(rank, slabs.shape[1], size):
            relaxation.solve_lower(slabs[phase, k, 0], slabs[phase, k, 1], U, inverse, x, b)
        meet(team)
    for phase in range(len(slabs) - 1, -1, -1):
        for k in range(rank, slabs.shape[1], size):
            relaxation.solve_upper(slabs[phase, k, 0], slabs[phase, k, 1], U, inverse, x, b)
        meet(team)


@kernel
def multiply(team: Team, slabs: Array, U: Csr, diagonal: Array, x: Array, y: Array) -> None:
    rank, size, _ = team
    for phase in range(len(slabs) - 1, -1, -1):
        for k in range(rank, slabs.shape[1], size):
            relaxation.symmetric_multiply(slabs[phase, k, 0], slabs[phase, k, 1], U, diagonal, x, y)
        meet(team)
