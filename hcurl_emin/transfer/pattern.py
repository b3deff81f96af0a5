"""The sparsity pattern N of the edge prolongator: Algorithm 2's, its repair and its pruning.

T is D·P_nodal on the pattern of |D||P_nodal|. `on_boundary` marks the fine Dirichlet edges.
"""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import local_graphs
from hcurl_emin.sparse.csr import arrays, entry_rows, only_entries
from hcurl_emin.sparse.products import product, transpose
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.transfer.coarse_gradient import CoarseMesh


def maximal_pattern(T: csr_array, coarse: CoarseMesh) -> csr_array:
    """For each fine edge, every coarse edge whose nodes all interpolate to it. Values are unset."""
    shape = T.shape[0], len(coarse.ends)
    arguments = arrays(T), arrays(coarse.later)
    return build_rows(
        local_graphs.edges_among_nodes, shape, 3 * T.nnz, *arguments, pattern_only=True
    )


def repaired_mesh(
    coarse: CoarseMesh, T: csr_array, N: csr_array, on_boundary: np.ndarray, rows: np.ndarray
) -> CoarseMesh:
    """Add the edges that connect these rows' local graphs, by the largest entries of TᵀT."""
    touched = np.zeros(coarse.nodes, np.bool_)
    touched[T[rows].indices] = True
    Z = product(_only_rows(transpose(T), touched), T)
    added = np.empty((np.diff(T.indptr)[rows].sum(), 2), np.int64)
    arguments = arrays(T), arrays(N), coarse.ends, on_boundary, arrays(Z), added
    return coarse.with_edges(added[: local_graphs.connecting_edges(rows, *arguments)])


def _only_rows(M: csr_array, kept: np.ndarray) -> csr_array:
    part = M[np.flatnonzero(kept)]
    indptr = part.indptr[np.append(0, np.cumsum(kept))]
    return csr_array((part.data, part.indices, indptr), shape=M.shape)


def pruned_pattern(
    N: csr_array,
    T: csr_array,
    coarse: CoarseMesh,
    directions: tuple[np.ndarray, np.ndarray],
    least_cosine: float,
) -> csr_array:
    """Drop coarse edges nearly orthogonal to the fine one, unless its local graph needs them.

    `directions` holds the fine and the coarse edges' unit vectors, zero where one is not known.
    """
    rows = entry_rows(N)
    fine, coarser = directions[0][rows], directions[1][N.indices]
    known = fine.any(axis=1) & coarser.any(axis=1)
    cosine = np.where(known, np.abs(np.einsum("ij,ij->i", fine, coarser)), 1.0)
    kept = cosine >= least_cosine
    ranking = np.lexsort((-cosine, rows))
    local_graphs.keep_connected(arrays(N), arrays(T), coarse.ends, coarse.nodes, ranking, kept)
    return only_entries(N, kept)


def edge_directions(D: csr_array, coordinates: np.ndarray) -> np.ndarray:
    """Unit vectors along the edges; zero for a Dirichlet edge, whose other end is not known."""
    vectors = (D @ coordinates) * (np.diff(D.indptr) == 2)[:, None]
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1.0)
