"""Finding the cell in which a point lies, and where in it."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from hcurl_emin.fem.elements import Element
from hcurl_emin.fem.mesh import Block, Mesh

# A point may lie outside a cell by this share of its size. Files often hold seven digits.
TOLERANCE = 1e-5
# Enough for cells whose nodes are moved by 15% of their size, with a margin.
NEWTON_STEPS = 12
# Each point has up to some hundred candidate cells, so this bounds the memory.
POINTS_AT_ONCE = 4096


class Locator:
    """Search trees over the cells of a mesh.

    There is a tree for each kind of cell and each octave of size. A search within the largest
    radius of a tree therefore misses no cell and meets few, however graded the mesh is.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._trees: list[tuple[Block, np.ndarray, KDTree, np.ndarray]] = []
        for block in mesh.blocks:
            corners = mesh.points[block.nodes]
            centres = corners.mean(axis=1)
            radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
            octaves = np.frexp(radii)[1]
            for octave in np.unique(octaves):
                rows = np.flatnonzero(octaves == octave)
                reach = radii[rows] * (1 + 4 * TOLERANCE)
                self._trees.append((block, rows, KDTree(centres[rows]), reach))

    def locate(self, points: np.ndarray, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each point, or -1 outside the mesh, and its reference coordinates there.

        A point that lies on several cells gets one of the highest `rank`, which has a value a cell.
        """
        cells, places = np.full(len(points), -1), np.zeros(points.shape)
        for start in range(0, len(points), POINTS_AT_ONCE):
            hits = self._hits(points[start : start + POINTS_AT_ONCE])
            point, cell, place = map(np.concatenate, zip(*hits, strict=True))
            order = np.argsort(-rank[cell], kind="stable")
            best = order[np.unique(point[order], return_index=True)[1]]
            cells[start + point[best]], places[start + point[best]] = cell[best], place[best]
        return cells, places

    def _hits(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Points, the cells that hold them, and their reference coordinates."""
        asked = KDTree(points)
        for block, rows, tree, reaches in self._trees:
            reach = reaches.max()
            pairs = asked.sparse_distance_matrix(tree, reach, output_type="ndarray")
            pairs = pairs[pairs["v"] <= reaches[pairs["j"]]]
            point, row = pairs["i"], rows[pairs["j"]]
            corners = self.mesh.points[block.nodes[row]] - points[point, None]
            slack = TOLERANCE * reach
            boxed = ((corners.min(axis=1) < slack) & (corners.max(axis=1) > -slack)).all(axis=1)
            place, inside = _preimage_of_zero(block.element, corners[boxed] / reach)
            yield point[boxed][inside], block.first + row[boxed][inside], place[inside]


def _preimage_of_zero(element: Element, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which reference point each cell maps to the origin, and whether that is in the cell."""
    place = np.repeat(element.centre, len(corners), axis=0)

    def images() -> np.ndarray:
        return (element.nodal_values(place) * corners).sum(axis=1)

    for _ in range(1 if element.is_simplex else NEWTON_STEPS):
        J = corners.transpose(0, 2, 1) @ element.nodal_gradients(place)
        J[np.linalg.det(J) == 0] = np.eye(element.dimension)  # the map can fold outside its cell
        place = np.clip(place - np.linalg.solve(J, images()[:, :, None])[:, :, 0], -1, 2)
    inside = element.nodal_values(place).min(axis=(1, 2)) > -TOLERANCE
    return place, inside & (abs(images()).max(axis=1) < TOLERANCE)
