"""A mesh file as a mesh with named regions and boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hcurl_emin.fem.mesh import MESHIO_KINDS, Mesh
from hcurl_emin.files.collapsed import true_kinds
from hcurl_emin.files.contact import unjoined_cells
from hcurl_emin.files.content import CUT_SHORT, naming, path_and_choice, warn
from hcurl_emin.files.labels import add_groups_from_cell_data, by_name
from hcurl_emin.files.mesh_formats import load
from hcurl_emin.files.mesh_formats.raw import Group, RawMesh


@dataclass(frozen=True)
class NamedMesh:
    """A mesh with the names that its file gives to its parts.

    Attributes
    ----------
    mesh : Mesh
        The cells of the highest dimension, on the nodes that are their corners.
    regions : dict of str to ndarray
        The cells of each region. Regions may overlap.
    boundaries : dict of str to ndarray
        The edges of each boundary, which may also lie inside the mesh.
    remarks : list of str
        What a user should know about how the file was read.
    """

    mesh: Mesh
    regions: dict[str, np.ndarray]
    boundaries: dict[str, np.ndarray]
    remarks: list[str]


def read_mesh(path: Path | str) -> NamedMesh:
    r"""Read a mesh with its regions and boundaries.

    Parameters
    ----------
    path : Path or str
        A file of Gmsh, Exodus, Netgen, MFEM or Abaqus, or of any format that meshio reads.
        With `path:name`, the cell data of that name numbers the regions.

    Returns
    -------
    NamedMesh

    Raises
    ------
    ValueError
        If the file cannot be read. The message names the file, the cause and the cure.

    Warns
    -----
    UserWarning
        If regions touch without sharing nodes, or if a part of the mesh or of a group is missing.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "triangle.mesh")
    ...     _ = path.write_text(
    ...         "MFEM mesh v1.0\nelements\n1\n7 2 0 1 2\nboundary\n1\n3 1 0 1\n"
    ...         "vertices\n3\n2\n0 0\n1 0\n0 1\n"
    ...     )
    ...     named = read_mesh(path)
    >>> list(named.regions), list(named.boundaries)
    (['7'], ['3'])
    """
    file, choice = path_and_choice(path)
    with naming(file):
        raw = load(file)
        return _named_mesh(raw, add_groups_from_cell_data(raw, choice))


def _named_mesh(raw: RawMesh, remarks: list[str]) -> NamedMesh:
    dimension = max((block.dimension for block in raw.blocks if len(block.corners)), default=0)
    if dimension < 2:
        raise ValueError(
            "it has no cells of two or three dimensions. Mesh the surfaces or volumes, and in "
            "Gmsh put them in a physical group."
        )
    _check_nodes(raw)
    corners, numbers = _cells(raw, dimension)
    used = np.unique(np.concatenate([nodes.ravel() for nodes in corners.values()]))
    renumbered = np.full(len(raw.points), -1)
    renumbered[used] = np.arange(len(used))
    corners = {kind: renumbered[nodes] for kind, nodes in corners.items()}
    mesh = Mesh(
        _flattened(raw.points[used], dimension),
        {own: corners[kind] for own, kind in MESHIO_KINDS.items() if kind in corners},
    )
    inside = [
        (group, np.concatenate(cells))
        for group in raw.groups
        if (cells := [numbers[k][rows] for k, rows in group.members if k in numbers and len(rows)])
    ]
    regions = by_name(inside)
    boundaries = by_name(_boundary_groups(raw, mesh, renumbered))
    _warn_of_contact(mesh, corners, regions)
    solid = [raw.blocks[k] for k in numbers]
    curved = {f"{b.kind}{b.node_count}" for b in solid if b.node_count > b.corners.shape[1]}
    notes = [f"Of its {kind} cells only the corners are used." for kind in sorted(curved)]
    return NamedMesh(mesh, regions, boundaries, notes + remarks)


def _check_nodes(raw: RawMesh) -> None:
    lists = [block.corners for block in raw.blocks] + [group.nodes for group in raw.groups]
    for nodes in lists:
        if nodes is not None and ((nodes < 0) | (nodes >= len(raw.points))).any():
            raise ValueError(
                f"it names a node that is not among its {len(raw.points):,} points. {CUT_SHORT}"
            )


def _cells(raw: RawMesh, dimension: int) -> tuple[dict[str, np.ndarray], dict[int, np.ndarray]]:
    """The corners by kind, and for each block the numbers of its cells in the mesh."""
    blocks = {k: b for k, b in enumerate(raw.blocks) if b.dimension == dimension and len(b.corners)}
    parts = [(k, *part) for k, b in blocks.items() for part in true_kinds(b.kind, b.corners)]
    corners: dict[str, np.ndarray] = {}
    numbers = {k: np.empty(len(block.corners), int) for k, block in blocks.items()}
    for kind in MESHIO_KINDS.values():
        if own := [(k, rows, nodes) for k, its_kind, rows, nodes in parts if its_kind == kind]:
            nodes = np.concatenate([nodes for _, _, nodes in own])
            kept, number = _distinct(nodes)
            number += sum(map(len, corners.values()))
            corners[kind] = nodes[kept]
            for k, rows, _ in own:
                numbers[k][rows], number = number[: len(rows)], number[len(rows) :]
    return corners, numbers


def _distinct(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep, and each row's place in them: Gmsh 2 repeats cells in groups."""
    _, first, which = np.unique(np.sort(nodes), axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first)[which.ravel()]


def _boundary_groups(
    raw: RawMesh, mesh: Mesh, renumbered: np.ndarray
) -> list[tuple[Group, np.ndarray]]:
    """The groups with their edges: faces first, then curves in space, and node sets last."""
    found: list[tuple[int, Group, np.ndarray]] = []
    for group in raw.groups:
        sides = [(raw.blocks[k], rows) for k, rows in group.members if len(rows)]
        sides = [(block, rows) for block, rows in sides if 0 < block.dimension < mesh.dimension]
        if not sides:
            continue
        edges = np.concatenate([_edges(mesh, renumbered, b.corners[rows]) for b, rows in sides])
        if (edges < 0).any() and (group.name or group.number != "0"):
            warn(
                f"{'some' if (edges >= 0).any() else 'all'} edges of the boundary "
                f"{group.name or group.number} belong to no cell, and are left out. Save the "
                "cells beside it too, or embed it in them before meshing."
            )
        found.append((max(block.dimension for block, _ in sides), group, edges[edges >= 0]))
    if node_sets := [(group, group.nodes) for group in raw.groups if group.nodes is not None]:
        outer = mesh.boundary_edges()
        for group, nodes in node_sets:
            found.append((0, group, outer[np.isin(mesh.edges[outer], renumbered[nodes]).all(1)]))
    return [(group, edges) for _, group, edges in sorted(found, key=lambda entry: -entry[0])]


def _edges(mesh: Mesh, renumbered: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The edges around lines or faces; -1 for each that the mesh lacks."""
    following = np.roll(faces, 1, axis=1)
    tails, heads = (renumbered[ends[faces != following]] for ends in (faces, following))
    known = (tails >= 0) & (heads >= 0)
    return np.where(known, mesh.edges_between(tails * known, heads * known), -1)


def _warn_of_contact(
    mesh: Mesh, corners: Mapping[str, np.ndarray], regions: Mapping[str, np.ndarray]
) -> None:
    pairs = unjoined_cells(mesh.points, corners)
    if not len(pairs):
        return
    # A cell goes by its smallest region, and by a name sooner than by a number.
    names = sorted(regions, key=lambda name: (-len(regions[name]), not name.isdigit()))
    owner = np.full(mesh.cell_count, len(names))
    for k, name in enumerate(names):
        owner[regions[name]] = k
    names.append("(unnamed)")
    owners, firsts = np.unique(np.sort(owner[pairs]), axis=0, return_index=True)
    places, most = [], 5
    for (a, b), cell in zip(owners[:most], pairs[firsts, 0], strict=False):
        where = ", ".join(f"{x:.3g}" for x in mesh.centroids()[cell])
        parts = f"two parts of {names[a]}" if a == b else f"{names[a]} and {names[b]}"
        places.append(f"{parts} near ({where})")
    more = f"; and {len(owners) - most} more" if len(owners) > most else ""
    warn(
        f"regions touch or overlap without sharing nodes: {'; '.join(places)}{more}. No field or "
        "current passes between them. Unless that is meant, join the geometry before meshing: "
        "with BooleanFragments or Coherence in Gmsh, Glue in Netgen, or imprint and merge in Cubit."
    )


def _flattened(points: np.ndarray, dimension: int) -> np.ndarray:
    """A flat mesh with three coordinates loses the one that is constant."""
    if points.shape[1] <= dimension:
        return points
    extents = np.ptp(points, axis=0)
    if extents.min() > 1e-9 * extents.max():
        raise ValueError(
            "it is a surface in space, without volume cells. If it should be solid, mesh its "
            "volume and put that in a physical group; if flat, turn it into a coordinate plane."
        )
    return np.delete(points, extents.argmin(), axis=1)
