"""Exact solves on the layers of flat cells that fill thin sheets and gaps.

A flat cell makes the curl along it far dearer than the curl across it. The cheap fields of a layer
of such cells extend over many cells, but are too rough for the coarse level, so that neither part
of the cycle sees them. A layer is two-dimensional, and so its factors are sparse.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from hcurl_emin._kernels import cholesky
from hcurl_emin._kernels import layers as kernels
from hcurl_emin._kernels.common import Csr
from hcurl_emin.level import Level
from hcurl_emin.relaxation.flat_cells import layers_at_iron, layers_at_walls
from hcurl_emin.sparse.csr import arrays, entry_rows, from_arrays, with_data
from hcurl_emin.sparse.products import transpose

# A layer holds gradients, which have no energy where σ = 0. This share of the diagonal is added.
SHIFT = 1e-5


class ThinLayers:
    """Block Gauss-Seidel with a block for each layer. The factors are kept in single precision."""

    def __init__(self, level: Level, layers: list[np.ndarray], ordered: bool = False) -> None:
        """Each layer lists its edges; if `ordered`, then already as they are to be eliminated."""
        upper = from_arrays(level.edges.upper, (len(level.edges),) * 2)
        lower, scales = transpose(upper), np.sqrt(level.inverse_of(level.real_diagonal))
        self.layers, self._factors = [], []
        for edges in layers:
            own = level.edges.diagonal[edges], edges, np.arange(len(edges) + 1, dtype=np.int32)
            rows = upper[edges] + lower[edges] + csr_array(own, (len(edges), len(scales)))
            if not ordered:
                order = _fill_reducing_order(rows[:, edges], level.gradient.D[edges])
                edges, rows = edges[order], rows[order]
            factors = _factors(rows[:, edges], scales[edges], SHIFT / level.rotation)
            self.layers.append(edges)
            self._factors.append((edges.view(np.uint32), arrays(rows), scales[edges], *factors))

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        for layer in self._factors[:: -1 if reverse else 1]:
            work = np.empty((len(layer[0]), *x.shape[1:]), x.dtype)
            kernels.relax_layer(*layer, x, b, work)


def thin_layers(level: Level, earlier: ThinLayers | None = None) -> ThinLayers | None:
    """None on a mesh of well-shaped cells. The layers of an earlier matrix are kept."""
    if earlier:
        return ThinLayers(level, earlier.layers, ordered=True)
    layers = [*layers_at_iron(level), *layers_at_walls(level)]
    return ThinLayers(level, layers) if layers else None


def _fill_reducing_order(A: csr_array, D: csr_array) -> np.ndarray:
    """Each edge with the first of its nodes, in a minimum-degree order of the nodes.

    SuperLU finds that order. Its factors of the edges themselves would take four times the memory.
    """
    nodes, local = np.unique(D.indices, return_inverse=True)
    ends = csr_array((np.ones(D.nnz), local.astype(np.int32), D.indptr), (D.shape[0], len(nodes)))
    couplings = ends.T @ (with_data(A, np.ones(A.nnz)) @ ends)
    dominant = csc_array(couplings + diags_array(couplings.sum(axis=0)))
    ranks = splu(dominant, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
    first = np.full(D.shape[0], len(nodes))
    np.minimum.at(first, entry_rows(ends), ranks[local])
    return np.argsort(first, kind="stable")


def _factors(A: csr_array, scale: np.ndarray, shift: complex) -> tuple[Csr, np.ndarray]:
    """Lᵀ and the inverse pivots of W A W + shift = L diag Lᵀ, for W = diag(scale)."""
    rows, size = entry_rows(A), len(scale)
    block = arrays(
        with_data(A, A.data * scale[rows] * scale[A.indices] + shift * (rows == A.indices))
    )
    parent, indptr = np.full(size, -1), np.zeros(size + 1, np.uint32)
    cholesky.count_factor(block, parent, indptr[1:])
    np.cumsum(indptr, out=indptr)
    indices, data = np.empty(indptr[-1], np.uint32), np.empty(indptr[-1], A.dtype)
    inverse_pivots = np.empty(size, A.dtype)
    cholesky.factorize(block, parent, (indptr, indices, data), inverse_pivots)
    single = np.complex64 if A.dtype.kind == "c" else np.float32
    return (indptr, indices, data.astype(single)), inverse_pivots
