"""The numbering that a hierarchy works in, whatever the caller's is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.csr import arrays, with_row_lengths
from hcurl_emin.algebra.gradient import edge_ends
from hcurl_emin.algebra.products import transpose
from hcurl_emin.algebra.threads import over_rows
from hcurl_emin.kernels.layout import copy_renumbered
from hcurl_emin.kernels.mesh_graph import breadth_first
from hcurl_emin.solvers.system import System


@dataclass(frozen=True)
class Numbering:
    """The caller's edge, and the system's node, at each place."""

    edges: np.ndarray
    nodes: np.ndarray

    @cached_property
    def edge_places(self) -> np.ndarray:
        return _inverse(self.edges)

    @cached_property
    def node_places(self) -> np.ndarray:
        return _inverse(self.nodes)

    def enter(self, v: np.ndarray) -> np.ndarray:
        return v.take(self.edges)

    def leave(self, v: np.ndarray) -> np.ndarray:
        return v.take(self.edge_places)

    def matrix(self, system: System) -> csr_array:
        """The system's real matrix, without its negligible entries."""
        lengths = system.row_lengths[self.edges]
        return _copied(system.real_A, lengths, system.entry_floor, self.edges, self.edge_places)

    def gradient(self, D: csr_array) -> csr_array:
        floor = np.zeros(max(D.shape))
        return _copied(D, np.diff(D.indptr)[self.edges], floor, self.edges, self.node_places)


def callers_order(D: csr_array) -> Numbering:
    return Numbering(*(np.arange(count, dtype=np.uint32) for count in D.shape))


def breadth_first_order(D: csr_array) -> Numbering:
    """Nodes as a front sweeps over the mesh, and each edge with its first node.

    Neighbours then lie close in memory, aggregates grow side by side, and few rows couple the
    threads' blocks.
    """
    edge_count, node_count = D.shape
    incident, ends = transpose(D), edge_ends(D).view(np.int32)
    # A node of few edges lies on the rim, most likely in a corner.
    corner = np.diff(incident.indptr).argmin(keepdims=True) if node_count else np.arange(0)
    roots = np.concatenate([corner, np.arange(node_count)])
    rank = np.append(np.full(node_count, -1), node_count).astype(np.int32)
    nodes, edges = np.empty(node_count, np.uint32), np.empty(edge_count + 1, np.uint32)
    listed = breadth_first(arrays(incident), ends, roots, rank, nodes, edges)
    edges[listed:edge_count] = np.flatnonzero(np.diff(D.indptr) == 0)
    return Numbering(edges[:edge_count], nodes)


def _inverse(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=order.dtype)
    return places


def _copied(
    M: csr_array, lengths: np.ndarray, floor: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> csr_array:
    result = with_row_lengths(lengths, M.shape[1])
    over_rows(copy_renumbered, len(rows), M.nnz, arrays(M), floor, rows, columns, arrays(result))
    return result
