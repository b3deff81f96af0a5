"""A discrete gradient as a list of edges, and back.

All Dirichlet nodes count as one more node, *the Dirichlet node*, whose number is the number of
nodes.
"""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import mesh_graph
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import arrays, only_entries
from hcurl_emin.sparse.products import transpose


class Gradient:
    """Row e of D is `scale[e]` at the head `ends[e, 1]`, and its negative at the tail."""

    def __init__(self, D: csr_array) -> None:
        self.D, self.Dt = D, transpose(D)
        self.ends, self.scale = np.empty((D.shape[0], 2), np.uint32), np.empty(D.shape[0])
        arguments = arrays(D), D.shape[1], self.ends, self.scale
        over_rows(mesh_graph.read_ends, D.shape[0], D.nnz, *arguments)

    def extremes_at_nodes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The smallest and the largest of the values on each node's edges."""
        largest, smallest = np.zeros(self.D.shape[1] + 1), np.full(self.D.shape[1] + 1, np.inf)
        mesh_graph.extremes_at_nodes(self.ends, values, smallest, largest)
        return smallest[:-1], largest[:-1]

    def uneven_nodes(self, values: np.ndarray, ratio: float) -> np.ndarray:
        """The nodes at which the values on the edges differ by more than this factor."""
        smallest, largest = self.extremes_at_nodes(values)
        return np.flatnonzero(largest > ratio * smallest)


def gradient_from_ends(ends: np.ndarray, nodes: int) -> csr_array:
    columns = ends.astype(np.int32).ravel()
    entries = (
        np.tile([-1.0, 1.0], len(ends)),
        columns,
        np.arange(0, ends.size + 1, 2, dtype=np.int32),
    )
    D = csr_array(entries, shape=(len(ends), nodes + 1))
    if nodes in columns:
        D = only_entries(D, columns != nodes)
    return csr_array((D.data, D.indices, D.indptr), shape=(len(ends), nodes))
