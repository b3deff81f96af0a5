"""The coarse edges of Reitzinger and Schöberl: one between any two aggregates that touch."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.mesh_graph import later_aggregates
from hcurl_emin.coarsening.aggregates import as_matrix
from hcurl_emin.sparse.csr import arrays, entry_rows
from hcurl_emin.sparse.gradient import Gradient, gradient_from_ends
from hcurl_emin.sparse.products import transpose
from hcurl_emin.sparse.rows import build_rows


@dataclass(frozen=True)
class CoarseMesh:
    """Each edge runs from its lower node to its higher, which may be the Dirichlet node."""

    later: csr_array  # nodes × (nodes + 1): an entry for each edge, in the edges' order
    ends: np.ndarray
    D: csr_array

    @property
    def nodes(self) -> int:
        return self.D.shape[1]

    def with_edges(self, pairs: np.ndarray) -> "CoarseMesh":
        tails, heads = np.concatenate([self.ends, pairs]).astype(np.int32).T
        return _mesh_of(csr_array((np.ones(len(tails)), (tails, heads)), shape=self.later.shape))


def coarse_mesh(fine: Gradient, aggregates: np.ndarray, coarse_nodes: int) -> CoarseMesh:
    """An edge for each entry of P̄ᵀDᵀDP̄ above the diagonal, where P̄ is piecewise constant."""
    members = transpose(as_matrix(aggregates, coarse_nodes))
    with_dirichlet = np.append(aggregates, coarse_nodes).astype(np.uint32)
    arguments = arrays(members), arrays(fine.Dt), fine.ends, with_dirichlet
    shape = coarse_nodes, coarse_nodes + 1
    later = build_rows(later_aggregates, shape, fine.D.nnz, *arguments, pattern_only=True)
    later.sort_indices()
    return _mesh_of(later)


def _mesh_of(later: csr_array) -> CoarseMesh:
    ends = np.column_stack([entry_rows(later), later.indices]).view(np.uint32)
    return CoarseMesh(later, ends, gradient_from_ends(ends, later.shape[0]))
