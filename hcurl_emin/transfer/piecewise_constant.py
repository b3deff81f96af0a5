"""The piecewise-constant version of a nodal prolongator, given as the coarse node of each node."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.assignment import assign_in_passes
from hcurl_emin.sparse.csr import arrays, column_of_largest, entry_rows

PiecewiseConstant = Callable[[csr_array, np.ndarray | None], np.ndarray]


def tentative(P_nodal: csr_array, aggregates: np.ndarray | None, *, passes: int) -> np.ndarray:
    """The aggregates that P_nodal was made from. Where it has none, Algorithm 1 makes some."""
    return algorithm_1(P_nodal, None, passes=passes) if aggregates is None else aggregates


def algorithm_1(P_nodal: csr_array, aggregates: np.ndarray | None, *, passes: int) -> np.ndarray:
    """Each column takes its largest free rows, a few in each pass; the rest go greedily."""
    nodes, coarse_nodes = P_nodal.shape
    weights = abs(P_nodal.copy())
    columns = csr_array(weights.T)
    by_size = np.lexsort((-columns.data, entry_rows(columns)))
    columns.indices, columns.data = columns.indices[by_size], columns.data[by_size]
    target = np.diff(columns.indptr) * nodes / weights.nnz
    per_pass = np.ceil(target / passes).astype(np.int64)
    assignment = np.full(nodes, -1, np.int32)
    largest = weights.max(axis=1).toarray().ravel()
    assign_in_passes(arrays(columns), largest, per_pass, passes, assignment)
    free = assignment < 0
    assignment[free] = column_of_largest(weights)[free]
    return assignment
