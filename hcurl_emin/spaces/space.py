"""The caller's A and G, checked, ordered and joined to the lowest-order edges below them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hcurl_emin.level import ROUNDING
from hcurl_emin.spaces.checks import check_basis_is_known, check_combined_rows, check_commutes
from hcurl_emin.spaces.embedding import Embedding, derived_embedding, given_embedding
from hcurl_emin.spaces.level import SpaceLevel, SpaceMatrix
from hcurl_emin.sparse.csr import as_csr, entry_rows, only_entries, with_data
from hcurl_emin.system.checks import check_shapes, checked_matrix
from hcurl_emin.system.diagnosis import CURE
from hcurl_emin.system.gradient_checks import check_definite, check_signs
from hcurl_emin.system.gradient_rows import checked_whole_gradient, without_nodes_of
from hcurl_emin.system.ordering import Ordering, callers_order
from hcurl_emin.system.system import System, prepare_system


@dataclass(frozen=True)
class Space:
    """A, its whole gradient, and the lowest-order edges, all in the caller's order."""

    A: csr_array
    system: System  # of A alone, without the rows that hold only rounding
    callers_G: csr_array
    lowest_order: Any  # the caller's (P, D), or None
    is_complex: bool  # whether a complex A is relaxed itself, or its real twin
    rows: np.ndarray | None  # the order in which the unknowns are relaxed, if not the caller's

    @property
    def matrix(self) -> csr_array:
        return self.system.A if self.is_complex else self.system.real_A

    @property
    def free(self) -> np.ndarray:
        """A mask of the unknowns that A couples to another: no Dirichlet rows, no empty rows."""
        return self.system.row_lengths > 1

    @property
    def fixed(self) -> np.ndarray:
        """A mask of the Dirichlet rows, which have only their diagonal."""
        return self.system.row_lengths == 1

    @cached_property
    def G(self) -> csr_array:
        """The gradient on the free rows, with empty columns for Dirichlet nodes."""
        G = without_nodes_of(self.callers_G, self.fixed)
        return only_entries(G, self.free[entry_rows(G)])

    @cached_property
    def embedding(self) -> Embedding:
        if self.lowest_order is None:
            found = derived_embedding(self.G, self.free)
        else:
            found = given_embedding(self.lowest_order, self.free, self.fixed)
            check_commutes(self.G, found.P, found.D)
        if found.P.shape[1]:
            return found
        # Every vertex is a Dirichlet node. Without nodes, the level below is solved directly.
        size = self.G.shape[0]
        return Embedding(as_csr(eye_array(size)), csr_array((size, found.D.shape[1])))

    @cached_property
    def ordering(self) -> Ordering:
        """Each node in use comes with its first unknown."""
        if self.rows is None:
            return self._callers_ordering()
        nodes, first = np.unique(self.G[self.rows].indices, return_index=True)
        return Ordering(self.rows, nodes[np.argsort(first)])

    def checked_level(self) -> SpaceLevel:
        """The level in the order of `ordering`, if its energies agree with G."""
        level = self._level(self.ordering)
        del level.N  # relaxation needs only its triangle
        check_definite(level)
        if self.lowest_order is None:
            check_combined_rows(self.system.real_A, self.G, level, self.ordering.nodes)
            check_signs(level, self.ordering.edges)
        return level

    def callers_level(self) -> SpaceLevel:
        level = self._level(self._callers_ordering())
        level.A = self.matrix.sorted_indices()
        return level

    def with_matrix(self, A: Any) -> "Space":
        A = checked_matrix(A, "A", allow_complex=True)
        check_shapes(A, self.callers_G)
        new = replace(self, A=A, system=_system_of(A))
        P, old_P = new.embedding.P, self.embedding.P
        if P.shape != old_P.shape or not np.array_equal(P.indptr, old_P.indptr):
            raise ValueError("The new A has other Dirichlet edges; build a new hierarchy for it.")
        return new

    def unreachable(self, b: np.ndarray, tolerance: float) -> str | None:
        """Where σ = 0, an unknown that is a gradient by itself has an empty row."""
        empty = self.system.row_lengths == 0
        if (part := np.linalg.norm(b[empty])) <= tolerance:
            return None
        return (
            f"b is incompatible: A is singular, since σ = 0 leaves {empty.sum()} of its rows "
            "empty, and b is not zero there. No x has a relative residual below "
            f"{part / np.linalg.norm(b):.1e}. {CURE}"
        )

    def _callers_ordering(self) -> Ordering:
        return Ordering(callers_order(self.G).edges, np.unique(self.G.indices), is_callers=True)

    def _level(self, ordering: Ordering) -> SpaceLevel:
        A = SpaceMatrix(self.matrix, ordering.edges, ordering.edge_places, self.system.entry_floor)
        G = as_csr(self.G[ordering.edges][:, ordering.nodes])
        return SpaceLevel(A, G, rotation=self.system.rotation if self.is_complex else 1.0)


def prepare_space(A: Any, G: Any, lowest_order: Any, reorder: bool, is_complex: bool) -> Space:
    A, G = checked_matrix(A, "A", allow_complex=True), checked_matrix(G, "D")
    check_shapes(A, G)
    G = checked_whole_gradient(G, A)
    system = _system_of(A)
    if lowest_order is None:
        check_basis_is_known(G)
    # Breadth first: neighbours then lie close in memory, and threads can share a sweep.
    rows = reverse_cuthill_mckee(A, True)[::-1].astype(np.uint32) if reorder else None
    return Space(A, system, G, lowest_order, is_complex, rows)


def _system_of(A: csr_array) -> System:
    return prepare_system(_without_null_rows(A), csr_array((A.shape[0], 0)))


def _without_null_rows(A: csr_array) -> csr_array:
    """Where σ = 0, the row of an unknown that is a gradient may hold rounding in place of zeros."""
    diagonal = np.abs(A.diagonal())
    rows = np.flatnonzero(diagonal < ROUNDING * diagonal.max())
    if not A[rows].data.any():
        return A
    couplings = with_data(A, np.abs(A.data) * (entry_rows(A) != A.indices))
    largest = couplings.max(axis=1).toarray()
    nearby = (couplings[rows] != 0).multiply(largest).max(axis=1).toarray()
    kept = np.ones(len(diagonal), np.bool_)
    kept[rows] = (diagonal[rows] > 2 * largest[rows]) | (largest[rows] > ROUNDING * nearby)
    return only_entries(A, kept[entry_rows(A)] & kept[A.indices])
