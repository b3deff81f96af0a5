"""Meshes of a box: quadrilaterals or hexahedra, whole or split into simplices."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from hcurl_emin.fem.elements import ELEMENTS
from hcurl_emin.fem.mesh import Mesh


def grid(kind: str, n: int) -> Mesh:
    """The unit square or cube with n nodes a side.

    Parameters
    ----------
    kind : {"tri", "quad", "tet", "hex"}
    n : int

    Returns
    -------
    Mesh

    Examples
    --------
    >>> grid("tet", 3).cell_count
    48
    """
    return tensor_grid(kind, [np.linspace(0, 1, n)] * ELEMENTS[kind].dimension)


def tensor_grid(kind: str, axes: Sequence[np.ndarray]) -> Mesh:
    """The nodes are all combinations of the axes' coordinates; the first axis runs fastest."""
    points = np.column_stack([x.ravel("F") for x in np.meshgrid(*axes, indexing="ij")])
    sizes = [len(axis) for axis in axes]
    numbers = np.arange(len(points), dtype=np.int32).reshape(sizes, order="F")
    origins = numbers[(slice(-1),) * len(axes)].ravel("F")
    offsets = (_cells_of_a_box(kind) @ np.cumprod([1, *sizes[:-1]])).astype(np.int32)
    return Mesh(points, {kind: (origins[:, None, None] + offsets).reshape(-1, offsets.shape[1])})


def cell_containing(kind: str, n: int, points: np.ndarray) -> np.ndarray:
    """The cell of `grid(kind, n)` in which each point lies."""
    box = np.minimum((points * (n - 1)).astype(int), n - 2)
    centres = _cells_of_a_box(kind).mean(axis=1)
    part = ((points * (n - 1) - box) @ centres.T).argmax(axis=1)
    return box @ (n - 1) ** np.arange(points.shape[1]) * len(centres) + part


def distorted(mesh: Mesh, spacing: float, distortion: float, seed: int = 0) -> Mesh:
    """Move each node of the unit box by up to `distortion` cells, but not off the boundary."""
    shifts = np.random.default_rng(seed).uniform(-1, 1, mesh.points.shape)
    inside = (mesh.points > 0) & (mesh.points < 1)
    return Mesh(mesh.points + distortion * spacing * shifts * inside, mesh.cells)


def _cells_of_a_box(kind: str) -> np.ndarray:
    """Their corners. Each simplex walks along the axes between the ends of the diagonal."""
    element = ELEMENTS[kind]
    if kind in ("prism", "pyramid"):
        raise ValueError(f"A grid is made of tri, quad, tet or hex cells, not of {kind}s.")
    if not element.is_simplex:
        return element.vertices[None]
    steps = element.vertices[1:]
    walks = [[element.vertices[0], *order] for order in permutations(steps)]
    return np.cumsum(walks, axis=1)
