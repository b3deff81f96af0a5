"""The coarse edges of Reitzinger and Schöberl: one between any two aggregates that touch."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.gradient import Gradient, gradient_from_ends


@dataclass(frozen=True)
class CoarseMesh:
    """Each edge runs from its lower node to its higher; a Dirichlet edge ends at the ground."""

    later: csr_array  # nodes × (nodes + ground): an entry for each edge, in the edges' order
    ends: np.ndarray
    D: csr_array

    @property
    def nodes(self) -> int:
        return self.D.shape[1]

    def with_edges(self, pairs: np.ndarray) -> "CoarseMesh":
        tails, heads = np.concatenate([self.ends, pairs]).astype(np.int32).T
        return _mesh_of(tails, heads, self.nodes)


def coarse_mesh(fine: Gradient, aggregates: np.ndarray, coarse_nodes: int) -> CoarseMesh:
    """An edge for each entry of P̄ᵀDᵀDP̄ above the diagonal, where P̄ is piecewise constant."""
    a, b = np.append(aggregates, coarse_nodes).astype(np.int32).take(fine.ends.view(np.int32)).T
    between = np.flatnonzero(a != b)
    a, b = a[between], b[between]
    return _mesh_of(np.minimum(a, b), np.maximum(a, b), coarse_nodes)


def _mesh_of(tails: np.ndarray, heads: np.ndarray, nodes: int) -> CoarseMesh:
    later = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes + 1))
    ends = np.column_stack(later.tocoo().coords).astype(np.uint32)
    return CoarseMesh(later, ends, gradient_from_ends(ends, nodes))
