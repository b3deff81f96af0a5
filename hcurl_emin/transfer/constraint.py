"""The commuting constraint P D_H = D P_nodal as one small problem a row: Algorithm 2."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import local_graphs, local_problems
from hcurl_emin._parallel.threads import over_rows
from hcurl_emin.sparse.csr import arrays, with_data
from hcurl_emin.sparse.products import product
from hcurl_emin.sparse.vectors import gathered
from hcurl_emin.transfer.coarse_gradient import CoarseMesh
from hcurl_emin.transfer.pattern import maximal_pattern, repaired_mesh

Pruning = Callable[[csr_array, csr_array, CoarseMesh], csr_array]


@dataclass(frozen=True)
class LocalFactors:
    """The inverse of each row's graph Laplacian, which stands in for the paper's QR factors."""

    inverses: np.ndarray
    offsets: np.ndarray  # where each row's inverse starts
    disconnected_rows: np.ndarray


@dataclass(frozen=True)
class Constraint:
    P_nodal: csr_array
    coarse: CoarseMesh
    T: csr_array  # D·P_nodal
    pattern: csr_array  # N; its values mean nothing
    factors: LocalFactors
    repaired_rows: int

    def whitney_forms(self, fine_ends: np.ndarray) -> csr_array:
        """The matrix that commutes and is nearest to the Whitney forms of P_nodal's columns."""
        P = with_data(self.pattern, np.empty(self.pattern.nnz))
        return self._row_by_row(local_problems.whitney_rows, P, arrays(self.P_nodal), fine_ends)

    def enforce(self, P: csr_array) -> csr_array:
        """Move P, which has the pattern N, to the nearest matrix that commutes. In place."""
        return self._row_by_row(local_problems.correct_rows, P, 1.0)

    def project(self, step: csr_array) -> csr_array:
        """Take from a step on the pattern N the part that would break the constraint. In place."""
        return self._row_by_row(local_problems.correct_rows, step, 0.0)

    def local_sizes(self) -> np.ndarray:
        """The coarse edges and the coarse nodes of each row's problem."""
        return np.column_stack([np.diff(self.pattern.indptr), np.diff(self.T.indptr)])

    def _row_by_row(self, kernel: Callable[..., None], P: csr_array, *rest: Any) -> csr_array:
        graphs = self.coarse.ends, self.coarse.nodes, self.factors.offsets, self.factors.inverses
        over_rows(kernel, P.shape[0], 8 * P.nnz, arrays(P), arrays(self.T), graphs, *rest)
        return P


def commuting_constraint(
    D: csr_array, P_nodal: csr_array, coarse: CoarseMesh, prune: Pruning | None = None
) -> Constraint:
    """Algorithm 2. The result's coarse mesh may have more edges than the one given."""
    grounded = np.diff(D.indptr) == 1
    T = product(D, P_nodal)
    N = maximal_pattern(T, coarse)
    factors = local_factors(T, N, coarse, grounded)
    broken = factors.disconnected_rows
    if len(broken):
        coarse = repaired_mesh(coarse, T, N, grounded, broken)
        N = maximal_pattern(T, coarse)  # a new edge enters other rows too
    if prune:
        N = prune(N, T, coarse)
    if len(broken) or prune:
        factors = local_factors(T, N, coarse, grounded)
    return Constraint(P_nodal, coarse, T, N, factors, len(broken))


def local_factors(
    T: csr_array, N: csr_array, coarse: CoarseMesh, grounded: np.ndarray
) -> LocalFactors:
    """Rows with the same local graph share its factors."""
    rows = T.shape[0]
    graphs = arrays(T), arrays(N), coarse.ends, coarse.nodes, grounded
    keys = np.empty(rows, np.int64)
    over_rows(local_graphs.graph_keys, rows, 2 * N.nnz, *graphs, keys)
    shape_of_row, first_rows = np.empty(rows, np.uint32), np.empty(rows, np.int32)
    shapes = local_graphs.number_shapes(keys, shape_of_row, first_rows)
    first_rows = first_rows[:shapes]

    sizes = (T.indptr[first_rows + 1] - T.indptr[first_rows]).astype(np.int64)
    offsets = np.append(0, np.cumsum(sizes**2))
    inverses, connected = np.empty(offsets[-1]), np.empty(shapes, np.bool_)
    results = offsets, inverses, connected
    over_rows(
        local_problems.invert_laplacians, shapes, 4 * len(inverses), first_rows, *graphs, *results
    )
    disconnected = np.flatnonzero([] if connected.all() else ~connected.take(shape_of_row))
    return LocalFactors(inverses, gathered(offsets, shape_of_row), disconnected)
