"""Exact solves on blocks of cells, where point relaxation fails at a higher order.

If a material's boundary cuts through a cell, only a few of its quadrature points see the large
coefficient. Many combinations of the cell's basis functions vanish at those, and so have far less
energy than their parts. Flat cells have such combinations too. They are neither relaxed one unknown
at a time nor of the lowest order, and they show as pairs of nearly parallel basis functions.
"""

import numpy as np
from pyamg.aggregation.aggregate import standard_aggregation
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, hstack
from scipy.sparse.linalg import splu

from hcurl_emin._kernels.parallel_pairs import mark_parallel_pairs
from hcurl_emin._parallel import using_threads
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import as_csr, with_data
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import rotated
from hcurl_emin.survey import HIGH_CONTRAST

# The cosine of two basis functions in the energy product. On Netgen's meshes that follow the
# materials it stayed below this up to order 4, and with a sphere cut out of a cube it never did.
NEARLY_PARALLEL = 0.9
# Flat cells have many pairs with a smaller cosine. The share of an unknown's neighbours that are in
# one was at most 0.18 on Netgen's meshes, and passes 0.4 where cells are flattened about fivefold.
FAIRLY_PARALLEL, FLAT_SHARE = 0.7, 0.4
# Vertices are grouped until the stars of a group hold at least this many unknowns. Tuned on that
# sphere at orders 1 to 3: smaller blocks overlap more, and larger ones fill in more.
BLOCK_SIZE = 1500


class BlockSolves:
    """Gauss-Seidel over overlapping sets of unknowns, each solved for with sparse factors."""

    def __init__(self, level: Level, A: csr_array, blocks: list[np.ndarray]) -> None:
        # A block holds gradients, so it is singular where σ = 0.
        share = min(1e4 * level.noise, 1e-4) if level.insulated_nodes.any() else level.noise
        shift = np.where(level.magnitude > 0, share * level.magnitude, 1.0) / level.rotation
        self._parts = []
        for block in blocks:
            matrix = csc_array(A[block][:, block] + diags_array(shift[block]))
            lu = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            # SuperLU reserves far more memory than it fills, so only U is kept. The block is
            # Uᵀ·diag(U)⁻¹·U, whose inverse is one symmetric Gauss-Seidel sweep with that triangle.
            with using_threads(1):
                triangle = Symmetric.of(as_csr(lu.U, A.dtype))
            block = block[np.argsort(lu.perm_c)]
            self._parts.append((block, A[block], triangle, 1 / triangle.diagonal))

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        for block, rows, triangle, inverse in self._parts[:: -1 if reverse else 1]:
            change = np.zeros(len(block), x.dtype)
            triangle.relax(inverse, change, b[block] - rows @ x, (1.0,), with_residual=False)
            x[block] += change


def block_solves(level: Level, hat_gradients: csr_array) -> BlockSolves | None:
    """Solves in flat cells and along the material boundaries that cut cells, if there are any.

    `hat_gradients` has a column for each vertex: the gradient of its hat function.
    """
    is_fairly = _in_pair(level.edges, level.edge_inverse, FAIRLY_PARALLEL)
    is_parallel = _in_pair(level.edges, level.edge_inverse, NEARLY_PARALLEL)
    is_parallel |= _in_flat_cell(level, is_fairly)
    is_parallel |= abs(level.D) @ _in_pair(level.nodes, level.node_inverse, NEARLY_PARALLEL) > 0
    if not is_parallel.any():
        return None
    A = level.edges.tocsr()
    hats = hat_gradients[:, np.unique(hat_gradients.indices)]
    products = A @ hats
    stars = csr_array(with_data(A, np.ones(A.nnz, np.bool_)) @ (hats != 0)).T.tocsr()
    graph = as_csr(stars @ (hats != 0))
    energies = np.abs(rotated(hats.multiply(products).sum(axis=0), level.rotation))
    magnitudes = hats.power(2).T @ level.magnitude
    chosen = stars @ (is_parallel | is_fairly)
    for values in energies + level.noise * magnitudes, magnitudes:  # these show σ, and 1/μ
        chosen |= values > HIGH_CONTRAST * _least_neighbour(graph, values)
    blocks = _grouped(graph[chosen][:, chosen], stars[chosen])
    needed = np.flatnonzero(blocks @ is_parallel)
    return BlockSolves(level, A, [blocks[[k]].indices for k in needed]) if len(needed) else None


def _in_pair(M: Symmetric, inverse_diagonal: np.ndarray, cosine: float) -> np.ndarray:
    marks = np.zeros(len(M), np.bool_)
    mark_parallel_pairs(M.upper, np.abs(inverse_diagonal) / cosine, marks)
    return marks


def _in_flat_cell(level: Level, marks: np.ndarray) -> np.ndarray:
    if not marks.any():
        return marks
    pattern = level.edges.map(lambda values: (values != 0).astype(float))
    return marks & (pattern @ (marks - FLAT_SHARE) > 0)


def _least_neighbour(graph: csr_array, values: np.ndarray) -> np.ndarray:
    graph = as_csr(graph + eye_array(len(values)))
    return np.minimum.reduceat(values[graph.indices], graph.indptr[:-1])


def _grouped(graph: csr_array, members: csr_array) -> csr_array:
    """The unions of the rows of `members` over aggregates of the graph, and of those in turn."""
    while members.nnz < BLOCK_SIZE * members.shape[0] and graph.nnz > graph.shape[0]:
        groups = csr_array(standard_aggregation(as_csr(graph))[0])
        alone = eye_array(graph.shape[0], format="csc")[:, groups.sum(axis=1) == 0]
        groups = csr_array(hstack([groups, alone]) != 0)
        graph, members = csr_array(groups.T @ graph @ groups), csr_array(groups.T @ members)
    return members
