"""Exact solves on the layers of flat cells that fill thin sheets and gaps.

A flat cell makes the curl along it far dearer than the curl across it. The cheap fields of a layer
of such cells extend over many cells, but are too rough for the coarse level, so that neither part
of the cycle sees them. A layer is two-dimensional, and so its factors are sparse.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import layers as kernels
from hcurl_emin.level import Level
from hcurl_emin.protocols import Relax
from hcurl_emin.relaxation.flat_cells import layers_at_iron, layers_at_walls
from hcurl_emin.relaxation.residuals import OwnRelaxation
from hcurl_emin.sparse.cholesky import cholesky, minimum_degree_ranks
from hcurl_emin.sparse.csr import arrays, entry_rows, from_arrays, with_data
from hcurl_emin.sparse.products import transpose
from hcurl_emin.sparse.rows import build_rows, submatrix
from hcurl_emin.sparse.symmetric import Symmetric

# A layer holds gradients, which have no energy where σ = 0. This share of the diagonal is added,
# and as much as rounding may have taken from it.
SHIFT = 1e-5


class ThinLayers:
    """Block Gauss-Seidel with a block for each layer. The factors are kept in single precision."""

    def __init__(
        self,
        level: Level,
        layers: list[np.ndarray],
        ordered: bool = False,
        most_entries: float = np.inf,
    ) -> None:
        """Each layer lists its edges; if `ordered`, then already as they are to be eliminated.

        A layer whose factors would have more than `most_entries` is left out.
        """
        scales = np.sqrt(level.inverse_of(abs(level.real_diagonal)))
        waiting = _whole_rows(level.edges, layers)
        self.layers, self._blocks = [], []
        for edges in layers:
            rows = waiting.pop(0)
            if not ordered:
                block = submatrix(rows, np.arange(len(edges)), edges)
                order = _fill_reducing_order(block, level.gradient.D[edges])
                edges, rows = edges[order], rows[order]
            block, scale = submatrix(rows, np.arange(len(edges)), edges), scales[edges]
            block.data *= scale.repeat(np.diff(block.indptr)) * scale[block.indices]
            shift = SHIFT + level.noise * level.magnitude[edges] * scale**2
            block.data[block.indptr[:-1]] += shift / level.rotation  # the diagonal comes first
            if factors := cholesky(block, most_entries):
                self.layers.append(edges)
                self._blocks.append((edges.view(np.uint32), arrays(rows), scale, factors))

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        for edges, rows, scale, factors in self._blocks[:: -1 if reverse else 1]:
            change = np.empty_like(x[: len(edges)])
            kernels.scaled_residual(edges, rows, scale, x, b, change)
            factors.solve_in_place(change)
            kernels.add_scaled(edges, scale, change, x)

    def from_zero(self, b: np.ndarray) -> np.ndarray:
        x = np.zeros_like(b)
        self(x, b, False)
        return x


@dataclass(frozen=True)
class WithLayers(OwnRelaxation):
    """A relaxation and then the layers, or the reverse."""

    relax: Relax
    layers: ThinLayers

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        for step in (self.relax, self.layers)[:: -1 if reverse else 1]:
            step(x, b, reverse)

    def with_residual(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> np.ndarray | None:
        if not (reverse and hasattr(self.relax, "with_residual")):
            self(x, b, reverse)
            return None
        self.layers(x, b, reverse)
        return self.relax.with_residual(x, b, reverse)


def thin_layers(level: Level, earlier: ThinLayers | None = None) -> ThinLayers | None:
    """None on a mesh of well-shaped cells. The layers of an earlier matrix are kept."""
    if earlier:
        return ThinLayers(level, earlier.layers, ordered=True)
    layers = [*layers_at_iron(level), *layers_at_walls(level)]
    return ThinLayers(level, layers) if layers else None


def sheet_layer(level: Level, mask: np.ndarray, most_entries: float) -> ThinLayers | None:
    """These unknowns as one layer, unless there are none or its factors would be too large."""
    if not mask.any():
        return None
    layer = ThinLayers(level, [np.flatnonzero(mask).astype(np.int32)], most_entries=most_entries)
    return layer if layer.layers else None


def _whole_rows(A: Symmetric, layers: list[np.ndarray]) -> list[csr_array]:
    """For all layers at once, so that the lower triangle is gone before the factors are made."""
    size, room = len(A), 1.5 * A.nonzeros / len(A)
    parts = arrays(transpose(from_arrays(A.upper, (size, size)))), A.diagonal, A.upper
    return [
        build_rows(kernels.whole_rows, (len(k), size), room * len(k), k, *parts, dtype=A.dtype)
        for k in layers
    ]


def _fill_reducing_order(A: csr_array, D: csr_array) -> np.ndarray:
    """Each edge with the first of its nodes, in a minimum-degree order of the nodes.

    Such an order of the edges themselves has a tenth less fill, but takes three times as long. It
    serves for unknowns without nodes.
    """
    couplings = with_data(A, np.ones(A.nnz))
    if not D.nnz:
        return np.argsort(minimum_degree_ranks(couplings))
    nodes, local = np.unique(D.indices, return_inverse=True)
    ends = csr_array((np.ones(D.nnz), local.astype(np.int32), D.indptr), (D.shape[0], len(nodes)))
    ranks = minimum_degree_ranks(ends.T @ (couplings @ ends))
    first = np.full(D.shape[0], len(nodes))
    np.minimum.at(first, entry_rows(ends), ranks[local])
    return np.argsort(first, kind="stable")
