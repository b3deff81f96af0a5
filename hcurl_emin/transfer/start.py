"""Where the energy minimization starts. Each start satisfies the constraint."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.csr import entry_rows, with_data
from hcurl_emin.transfer.constraint import Constraint
from hcurl_emin.transfer.grid import Grid

Start = Callable[[Grid, Constraint], csr_array]


def whitney(grid: Grid, constraint: Constraint) -> csr_array:
    """On nested simplices, this is the finite-element prolongator."""
    return constraint.whitney_forms(grid.gradient.ends)


def least_norm(grid: Grid, constraint: Constraint) -> csr_array:
    return constraint.enforce(with_data(constraint.pattern, np.zeros(constraint.pattern.nnz)))


def all_ones(grid: Grid, constraint: Constraint) -> csr_array:
    """The paper's. It depends on how the coarse edges happen to be oriented."""
    return constraint.enforce(with_data(constraint.pattern, np.ones(constraint.pattern.nnz)))


def earlier(grid: Grid, constraint: Constraint, *, prolongators: Sequence[csr_array]) -> csr_array:
    """An earlier prolongator for the same coarse edges, cut to today's pattern."""
    P, N = prolongators[grid.depth], constraint.pattern
    if P.shape != N.shape:
        raise ValueError(
            f"The earlier prolongator is {P.shape[0]} x {P.shape[1]}, but this level needs "
            f"{N.shape[0]} x {N.shape[1]}. Take it from a hierarchy with the same coarsening."
        )
    same_pattern = np.array_equal(P.indptr, N.indptr) and np.array_equal(P.indices, N.indices)
    values = P.data.copy() if same_pattern else P[entry_rows(N), N.indices]
    return constraint.enforce(with_data(N, values))
