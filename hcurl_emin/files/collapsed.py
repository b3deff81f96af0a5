"""Prisms, pyramids and simplices that a file stores as cells with repeated corners."""

from collections.abc import Iterator

import numpy as np

from hcurl_emin.files.mesh_formats.raw import SIDES


def true_kinds(kind: str, corners: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Split a block by what its cells are: each part's kind, its rows and its corners."""
    repeats = (np.diff(np.sort(corners), axis=1) == 0).any(axis=1)
    if not repeats.all():
        yield kind, np.flatnonzero(~repeats), corners[~repeats]
    if not repeats.any():
        return
    rows = np.flatnonzero(repeats)
    first_places = (corners[rows, :, None] == corners[rows, None, :]).argmax(axis=2)
    patterns, which = np.unique(first_places, axis=0, return_inverse=True)
    for k, pattern in enumerate(patterns.tolist()):
        own = rows[which.ravel() == k]
        true_kind, columns = _collapsed(kind, pattern)
        if not columns:
            raise ValueError(
                f"{len(own):,} {kind} cells repeat a node so that they are flat, or of no "
                "supported kind. Remove them, or mesh it again."
            )
        yield true_kind, own, corners[own][:, columns]


def _collapsed(kind: str, pattern: list[int]) -> tuple[str, list[int]]:
    """The kind and the corners of a cell whose corner k is its corner `pattern[k]`, if any."""
    distinct = list(dict.fromkeys(pattern))
    if kind == "quad" and len(distinct) == 3 and pattern[2] != 0 and pattern[3] != 1:
        return "triangle", distinct
    faces = [list(dict.fromkeys(pattern[corner] for corner in side)) for side in SIDES[kind]]
    triangles, quads = ([face for face in faces if len(face) == n] for n in (3, 4))
    shape = len(distinct), len(triangles), len(quads)
    if shape == (4, 4, 0):
        return "tetra", distinct
    if shape == (5, 4, 1):
        return "pyramid", quads[0] + [corner for corner in distinct if corner not in quads[0]]
    if shape == (6, 2, 3) and not set(triangles[0]) & set(triangles[1]):
        edges = {frozenset((face[k - 1], face[k])) for face in quads for k in range(4)}
        above = [top for low in triangles[0] for top in triangles[1] if {low, top} in edges]
        return "wedge", triangles[0] + above
    return kind, []
