"""Cells that touch or overlap without being joined, so that no field can pass between them."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from hcurl_emin.files.mesh_formats.raw import SIDES

# How far a probe lies outside its face, as a share of the face's distance from the cell's centre.
# Not tuned: it is far above the rounding of coordinates, and far below any gap that is meant.
PROBE_DISTANCE = 1e-3
_CELLS_AT_ONCE = 20_000


def unjoined_cells(points: np.ndarray, cells: Mapping[str, np.ndarray]) -> np.ndarray:
    """Pairs of a cell with a free face, and the cell that lies just outside the face's centre.

    `cells` holds corners by meshio's kinds, and is numbered kind after kind.
    """
    owners, probes = _probes(points, cells)
    pairs = [np.empty((0, 2), int)]
    if not len(probes):
        return pairs[0]
    tree = KDTree(probes)
    for kind, first, nodes in _pieces(cells):
        corners = points[nodes]
        centres = corners.mean(axis=1)
        offsets = corners - centres[:, None]
        radii = np.sqrt(np.einsum("cnd,cnd->cn", offsets, offsets).max(axis=1))
        near = np.flatnonzero(tree.query_ball_point(centres, radii, return_length=True))
        found = tree.query_ball_point(centres[near], radii[near], return_sorted=False)
        cell = np.repeat(near, [len(some) for some in found])
        probe = np.fromiter(chain.from_iterable(found), int, len(cell))
        for side in SIDES[kind]:
            middle, normal = _plane(corners[:, side], centres)
            inside = np.einsum("pd,pd->p", probes[probe] - middle[cell], normal[cell]) <= 0
            cell, probe = cell[inside], probe[inside]
        pairs.append(np.column_stack([owners[probe], first + cell]))
    touching = np.concatenate(pairs)
    return touching[touching[:, 0] != touching[:, 1]]


def _pieces(cells: Mapping[str, np.ndarray]) -> Iterator[tuple[str, int, np.ndarray]]:
    first = 0
    for kind, nodes in cells.items():
        for start in range(0, len(nodes), _CELLS_AT_ONCE):
            yield kind, first + start, nodes[start : start + _CELLS_AT_ONCE]
        first += len(nodes)


def _probes(points: np.ndarray, cells: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The cell of each face that no other cell has, and a point just outside that face."""
    # A sum of random numbers, one for each node, tells a face whatever the order of its nodes.
    codes = np.random.default_rng(0).integers(2**60, size=len(points))
    sides = [(first, nodes, side) for kind, first, nodes in _pieces(cells) for side in SIDES[kind]]
    keys = [codes[nodes[:, side]].sum(axis=1) for _, nodes, side in sides]
    distinct, counts = np.unique(np.concatenate(keys), return_counts=True)
    free = np.append(distinct[counts == 1], np.iinfo(np.int64).max)
    owners, probes = [], []
    for (first, nodes, side), key in zip(sides, keys, strict=True):
        rows = np.flatnonzero(free[np.searchsorted(free, key)] == key)
        corners = points[nodes[rows]]
        middle = corners[:, side].mean(axis=1)
        owners.append(first + rows)
        probes.append(middle + PROBE_DISTANCE * (middle - corners.mean(axis=1)))
    return np.concatenate(owners), np.concatenate(probes)


def _plane(face: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each face, and a normal that points out of its cell."""
    middle = face.mean(axis=1)
    if face.shape[1] == 2:
        normal = (face[:, 1] - face[:, 0])[:, ::-1] * [1, -1]
    else:
        normal = np.cross(face[:, 2] - face[:, 0], face[:, -1] - face[:, 1])
    return middle, normal * np.where(np.einsum("cd,cd->c", middle - centres, normal) < 0, -1, 1)[
        :, None
    ]
