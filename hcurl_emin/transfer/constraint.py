"""The commuting constraint P D_H = D P_nodal as one small problem a row: Algorithm 2."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import local_graphs, local_problems
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import arrays, entry_rows, with_data
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import product
from hcurl_emin.sparse.vectors import gathered
from hcurl_emin.transfer.coarse_gradient import CoarseMesh
from hcurl_emin.transfer.pattern import maximal_pattern, repaired_mesh

Pruning = Callable[[csr_array, csr_array, CoarseMesh, csr_array], csr_array]


@dataclass(frozen=True)
class LocalFactors:
    """The inverse of each row's graph Laplacian, which stands in for the paper's QR factors."""

    inverses: np.ndarray
    offsets: np.ndarray  # where each row's inverse starts
    disconnected_rows: np.ndarray


@dataclass(frozen=True, repr=False)
class Constraint:
    """What a start and a minimizer must keep: P·D_coarse = D·P_nodal, within a sparsity pattern.

    Attributes
    ----------
    pattern : csr_array
        Ones at the entries that P may have, edges x coarse edges: the paper's N.
    D_coarse, P_nodal : csr_array
        The coarse gradient and the nodal prolongator.
    """

    P_nodal: csr_array
    coarse: CoarseMesh
    T: csr_array  # D·P_nodal
    N: csr_array  # its values are not set
    factors: LocalFactors
    repaired_rows: int

    @cached_property
    def pattern(self) -> csr_array:
        return with_data(self.N, np.ones(self.N.nnz)).sorted_indices()

    @cached_property
    def D_coarse(self) -> csr_array:
        return self.coarse.D.copy()

    def enforce(self, P: Any) -> csr_array:
        """Return the matrix on the pattern that commutes and is nearest to P."""
        return self.correct(self.on_pattern(P)).sorted_indices()

    def project(self, step: Any) -> csr_array:
        """Return the part of a step that lies on the pattern and keeps P commuting."""
        return self.correct(self.on_pattern(step), 0.0).sorted_indices()

    def on_pattern(self, M: Any, copy: bool = True) -> csr_array:
        """The entries of M at those of N, in N's order."""
        M, N = csr_array(M, dtype=float), self.N
        if M.shape != N.shape:
            raise ValueError(f"The matrix has shape {M.shape}, but P has {N.shape}.")
        if _same(M.indptr, N.indptr) and _same(M.indices, N.indices):
            return with_data(N, M.data.copy() if copy else M.data)
        return with_data(N, M[entry_rows(N), N.indices])

    def correct(self, P: csr_array, target: float = 1.0) -> csr_array:
        """Change P, which lies on N, in place and as little as makes P·D_coarse = target·T."""
        return self._row_by_row(local_problems.correct_rows, P, target)

    def whitney_forms(self, fine_ends: np.ndarray) -> csr_array:
        """The matrix that commutes and is nearest to the Whitney forms of P_nodal's columns."""
        P = with_data(self.N, np.empty(self.N.nnz))
        return self._row_by_row(local_problems.whitney_rows, P, arrays(self.P_nodal), fine_ends)

    def _row_by_row(self, kernel: Callable[..., None], P: csr_array, *rest: Any) -> csr_array:
        graphs = self.coarse.ends, self.coarse.nodes, self.factors.offsets, self.factors.inverses
        over_rows(kernel, P.shape[0], 8 * P.nnz, arrays(P), arrays(self.T), graphs, *rest)
        return P


def _same(ours: np.ndarray, theirs: np.ndarray) -> bool:
    shared = ours.shape == theirs.shape and ours.ctypes.data == theirs.ctypes.data
    return shared or np.array_equal(ours, theirs)


def commuting_constraint(
    fine: Gradient, P_nodal: csr_array, coarse: CoarseMesh, prune: Pruning | None = None
) -> Constraint:
    """Algorithm 2. The result's coarse mesh may have more edges than the one given."""
    on_boundary = np.diff(fine.D.indptr) == 1
    T = product(fine.D, P_nodal)
    N = maximal_pattern(T, coarse)
    factors = local_factors(T, N, coarse, on_boundary)
    broken = factors.disconnected_rows
    if len(broken):
        coarse = repaired_mesh(coarse, T, N, on_boundary, broken)
        N = maximal_pattern(T, coarse)  # a new edge enters other rows too
    if prune:
        N = prune(N, T, coarse, P_nodal)
    if len(broken) or prune:
        factors = local_factors(T, N, coarse, on_boundary)
    return Constraint(P_nodal, coarse, T, N, factors, len(broken))


def local_factors(
    T: csr_array, N: csr_array, coarse: CoarseMesh, on_boundary: np.ndarray
) -> LocalFactors:
    """Rows with the same local graph share its factors."""
    rows = T.shape[0]
    graphs = arrays(T), arrays(N), coarse.ends, coarse.nodes, on_boundary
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
