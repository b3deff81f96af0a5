"""A mesh of points and cells, and the edges that follow from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.fem.elements import ELEMENTS, Element
from hcurl_emin.sparse.gradient import gradient_from_ends

MESHIO_KINDS = {
    "tri": "triangle",
    "quad": "quad",
    "tet": "tetra",
    "hex": "hexahedron",
    "prism": "wedge",
    "pyramid": "pyramid",
}


@dataclass(frozen=True)
class Block:
    """Cells of one kind."""

    element: Element
    first: int  # the number of its first cell in the mesh
    nodes: np.ndarray
    edges: np.ndarray
    signs: np.ndarray  # -1 where the element's edge runs against the mesh's

    @property
    def cells(self) -> slice:
        """The numbers of its cells in the mesh."""
        return slice(self.first, self.first + len(self.nodes))

    def pieces(self, size: int) -> Iterator["Block"]:
        """The block cut into blocks of at most `size` cells."""
        for start in range(0, len(self.nodes), size):
            rows = slice(start, start + size)
            parts = self.nodes[rows], self.edges[rows], self.signs[rows]
            yield Block(self.element, self.first + start, *parts)


class Mesh:
    """Points and cells of one or several kinds, with their edges.

    Cells are numbered kind after kind. Each edge runs from its lower node to its higher.

    Parameters
    ----------
    points : array_like
        The coordinates of the nodes, in two or three columns.
    cells : mapping
        For each kind of cell, a row of node numbers for each cell, in meshio's order and of
        either handedness. The kinds are "tri" and "quad" in 2D, and "tet", "hex", "prism" (one
        triangle, then the other) and "pyramid" (the base, then the apex) in 3D.

    Examples
    --------
    >>> points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [0, -1, 0]]
    >>> mesh = Mesh(points, {"pyramid": [[0, 1, 2, 3, 4]], "tet": [[0, 1, 4, 5]]})
    >>> mesh.gradient().shape
    (11, 6)
    """

    def __init__(self, points: Any, cells: Mapping[str, Any]) -> None:
        self.points = np.asarray(points, dtype=float)
        self.cells = {kind: _checked(kind, nodes, self.points) for kind, nodes in cells.items()}
        self.cell_count = sum(len(nodes) for nodes in self.cells.values())
        if not self.cell_count:
            raise ValueError("The mesh has no cells.")
        ends = {
            kind: [nodes.take(local, axis=1) for local in ELEMENTS[kind].edges.T]
            for kind, nodes in self.cells.items()
        }
        low = np.concatenate([np.minimum(*pair).ravel() for pair in ends.values()])
        high = np.concatenate([np.maximum(*pair).ravel() for pair in ends.values()])
        pairs = csr_array((np.ones(len(low), bool), (low, high)), shape=(len(self.points),) * 2)
        self.edges = np.column_stack(pairs.tocoo().coords)
        pairs.data = np.arange(1, pairs.nnz + 1, dtype=np.int32)
        self._edge_numbers = pairs

        self.blocks: list[Block] = []
        for kind, (tails, heads) in ends.items():
            edges, signs = self.edges_between(tails, heads), 2 * (tails < heads).view(np.int8) - 1
            first = self.blocks[-1].cells.stop if self.blocks else 0
            self.blocks.append(Block(ELEMENTS[kind], first, self.cells[kind], edges, signs))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.points.shape[1]

    def gradient(self) -> csr_array:
        """The discrete gradient D: a row for each edge, with -1 at its tail and 1 at its head."""
        return gradient_from_ends(self.edges, len(self.points))

    def edges_between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The edge that joins each pair of nodes; -1 where none does."""
        if not a.size:
            return np.zeros(a.shape, np.int32)
        numbers = self._edge_numbers[np.minimum(a, b).ravel(), np.maximum(a, b).ravel()]
        return numbers.reshape(a.shape) - 1

    def boundary_edges(self) -> np.ndarray:
        """The edges of the sides or faces that belong to one cell only."""
        facets = [
            np.sort(block.edges[:, facet])
            for block in self.blocks
            for facet in block.element.facets
        ]
        # Its two lowest edges tell a face from all others.
        keys = [f[:, 0].astype(np.int64) * len(self.edges) + f[:, :2].max(axis=1) for f in facets]
        distinct, counts = np.unique(np.concatenate(keys), return_counts=True)
        single = distinct[counts == 1]
        outer = [f[np.isin(k, single)] for f, k in zip(facets, keys, strict=True)]
        return np.unique(np.concatenate([f.ravel() for f in outer]))

    def centroids(self) -> np.ndarray:
        """The mean of each cell's nodes."""
        return np.concatenate([self.points[block.nodes].mean(axis=1) for block in self.blocks])


def _checked(kind: str, cells: Any, points: np.ndarray) -> np.ndarray:
    if kind not in ELEMENTS:
        raise ValueError(
            f"Cells of kind {kind!r} are not known. Choose from: {', '.join(ELEMENTS)}."
        )
    nodes, (corners, dimension) = np.asarray(cells), ELEMENTS[kind].vertices.shape
    if points.ndim != 2 or points.shape[1] != dimension or not np.isfinite(points).all():
        raise ValueError(f"A mesh of {kind} cells needs finite points in {dimension} columns.")
    if nodes.ndim != 2 or nodes.shape[1] != corners or nodes.dtype.kind not in "iu":
        raise ValueError(f"Each {kind} cell needs a row of {corners} node numbers.")
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(points):
        raise ValueError(f"A {kind} cell names a node outside 0 to {len(points) - 1}.")
    return np.ascontiguousarray(nodes, np.int32)
