"""Continuous fields from those of edge elements, which jump from cell to cell."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.fem.mesh import Block, Mesh


class Recovery:
    """Averages a field to the nodes and interpolates it, within each group of cells by itself.

    A node has one value for each group that touches it, so a jump between two groups stays sharp.

    Parameters
    ----------
    mesh : Mesh
    groups : ndarray
        A whole number for each cell.
    """

    def __init__(self, mesh: Mesh, groups: np.ndarray) -> None:
        self.mesh = mesh
        keys = [groups[k.cells, None].astype(int) * len(mesh.points) + k.nodes for k in mesh.blocks]
        slots = np.unique(np.concatenate(keys, axis=None), return_inverse=True)[1]
        parts = np.split(slots, np.cumsum([each.size for each in keys[:-1]]))
        self._slots = [part.reshape(key.shape) for part, key in zip(parts, keys, strict=True)]
        weights = 1 / np.bincount(slots)[slots]  # weights by volume did worse on TEAM 7
        self._mean = csr_array((weights, (slots, np.arange(len(slots)))))

    def averaged(self, samples: Iterable[tuple[Block, np.ndarray]]) -> np.ndarray:
        """The nodal values of a field that is given at the quadrature points of all cells.

        `samples` holds blocks in the mesh's order, with arrays (cells, points, components).
        """
        at_corners = [
            np.linalg.pinv(block.element.shape_functions(block.element.rule[0])) @ values
            for block, values in samples
        ]
        return self._mean @ np.concatenate([each.reshape(-1, each.shape[2]) for each in at_corners])

    def interpolated(self, nodal: np.ndarray, cells: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The result of `averaged` at reference coordinates in cells; NaN for the cell -1."""
        values = np.full((len(cells), nodal.shape[1]), np.nan, nodal.dtype)
        for block, slots in zip(self.mesh.blocks, self._slots, strict=True):
            own = (cells >= block.first) & (cells < block.cells.stop)
            at_corners = nodal[slots[cells[own] - block.first]]
            values[own] = (block.element.nodal_values(places[own]) * at_corners).sum(axis=1)
        return values
