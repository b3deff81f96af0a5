"""A discrete gradient as a list of edges, and back.

All Dirichlet nodes count as one more node, the *ground*, whose number is the number of nodes.
"""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.csr import arrays, with_row_lengths
from hcurl_emin.algebra.threads import over_rows
from hcurl_emin.kernels import mesh_graph


def edge_ends(D: csr_array) -> np.ndarray:
    """The tail and the head of each edge."""
    ends = np.empty((D.shape[0], 2), np.uint32)
    over_rows(mesh_graph.read_ends, len(ends), D.nnz, arrays(D), D.shape[1], ends)
    return ends


def gradient_from_ends(ends: np.ndarray, nodes: int) -> csr_array:
    stored = ends != nodes
    D = with_row_lengths(stored[:, 0].astype(np.int32) + stored[:, 1], nodes)
    D.indices[:] = ends[stored]
    D.data[:] = np.broadcast_to([-1.0, 1.0], ends.shape)[stored]
    return D
