"""The order of edges and nodes that a hierarchy works in, whatever the caller's is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.layout import renumbered_rows
from hcurl_emin._kernels.mesh_graph import breadth_first, measure_band
from hcurl_emin._kernels.sweep_order import WINDOW, runs_of_one_length
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import arrays
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import gathered, inverse_permutation
from hcurl_emin.survey import PLANAR_ROW

# A numbering is banded if no neighbours lie further apart than this share of it. Grids
# of about 20 nodes a side and more pass, and on those the search gained nothing.
WIDEST_BAND = 1 / 16


@dataclass(frozen=True)
class Ordering:
    """The caller's edge, and the system's node, at each place."""

    edges: np.ndarray
    nodes: np.ndarray
    unbanded: int = 0  # how many edges come last for want of a node
    is_callers: bool = False

    @cached_property
    def edge_places(self) -> np.ndarray:
        return inverse_permutation(self.edges)

    @cached_property
    def node_places(self) -> np.ndarray:
        return inverse_permutation(self.nodes)

    def permute(self, v: np.ndarray) -> np.ndarray:
        return gathered(v, self.edges)

    def unpermute(self, v: np.ndarray) -> np.ndarray:
        return gathered(v, self.edge_places)

    def matrix(self, A: csr_array, floor: np.ndarray) -> Symmetric:
        """A without its entries up to floor[i]·floor[j]."""
        return Symmetric(A, self.edges, self.edge_places, floor, self.unbanded)

    def gradient(self, D: csr_array) -> csr_array:
        if self.is_callers:
            return D
        arguments = arrays(D), self.edges, self.node_places
        return build_rows(renumbered_rows, D.shape, 2 * D.shape[0], *arguments)


def callers_order(D: csr_array) -> Ordering:
    edges, nodes = (np.arange(count, dtype=np.uint32) for count in D.shape)
    return Ordering(edges, nodes, is_callers=True)


def local_order(D: csr_array) -> Ordering:
    """The caller's if it runs along lines of the mesh within a narrow band, else breadth first."""
    edges, nodes = D.shape
    edge_gap, node_gap, consecutive = measure_band(arrays(D), np.full(nodes, edges, np.int32))
    banded = edge_gap <= WIDEST_BAND * edges and node_gap <= WIDEST_BAND * nodes
    return callers_order(D) if banded and 2 * consecutive >= nodes else breadth_first_order(D)


def for_quick_sweeps(ordering: Ordering, A: csr_array) -> Ordering:
    """This order with nearby edges exchanged, so that a sweep meets rows of one length in runs.

    The rows of a planar mesh are nearly of one length already, and so are those of a grid.
    """
    if ordering.is_callers or A.nnz <= PLANAR_ROW * A.shape[0]:
        return ordering
    edges, banded = ordering.edges.copy(), len(ordering.edges) - ordering.unbanded
    arguments = arrays(A), ordering.edges[:banded], ordering.edge_places, edges
    over_rows(runs_of_one_length, -(-banded // WINDOW), 2 * A.nnz, *arguments)
    return replace(ordering, edges=edges)


def breadth_first_order(D: csr_array) -> Ordering:
    """Nodes as a front sweeps over the mesh, and each edge with its first node.

    Neighbours then lie close in memory, aggregates grow side by side, and the separators of
    the threads can be thin.
    """
    edge_count, node_count = D.shape
    gradient = Gradient(D)
    incident, ends = gradient.Dt, gradient.ends.view(np.int32)
    # A node of few edges lies on the rim, most likely in a corner.
    corner = np.diff(incident.indptr).argmin(keepdims=True) if node_count else np.arange(0)
    roots = np.concatenate([corner, np.arange(node_count)])
    rank = np.append(np.full(node_count, -1), node_count).astype(np.int32)
    nodes, edges = np.empty(node_count, np.uint32), np.empty(edge_count + 1, np.uint32)
    listed = breadth_first(arrays(incident), ends, roots, rank, nodes, edges)
    edges[listed:edge_count] = np.flatnonzero(np.diff(D.indptr) == 0)
    return Ordering(edges[:edge_count], nodes, edge_count - listed)
