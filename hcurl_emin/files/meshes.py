"""A mesh file as a mesh with named regions and boundaries."""

from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np

from hcurl_emin.fem.mesh import MESHIO_KINDS, Mesh
from hcurl_emin.files.matrices import naming
from hcurl_emin.files.mesh_formats import linear_kind, load

_CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "hexahedron": 8}
_LEXICOGRAPHIC = {"pixel": [0, 1, 3, 2], "voxel": [0, 1, 3, 2, 4, 5, 7, 6]}


@dataclass(frozen=True)
class NamedMesh:
    mesh: Mesh
    regions: dict[str, np.ndarray]  # their cells; regions may overlap
    boundaries: dict[str, np.ndarray]  # their edges
    remarks: list[str]


def read_mesh(path: Path) -> NamedMesh:
    with naming(path):
        return _named_mesh(load(path))


def _named_mesh(source: meshio.Mesh) -> NamedMesh:
    dimension = max((block.dim for block in source.cells if len(block)), default=0)
    if dimension < 2:
        raise ValueError("it has no triangles, quadrilaterals, tetrahedra or hexahedra.")
    volume = {k: block for k, block in enumerate(source.cells) if block.dim == dimension}
    for block in volume.values():
        if linear_kind(block.type) not in MESHIO_KINDS.values() and len(block):
            raise ValueError(
                f"it has {len(block):,} cells of kind {block.type}, which is not supported. "
                f"Supported: {', '.join(MESHIO_KINDS.values())}."
            )
    corners = {k: _corners(block) for k, block in volume.items() if len(block)}
    used = np.unique(np.concatenate([nodes.ravel() for nodes in corners.values()]))
    if not 0 <= used[0] <= used[-1] < len(source.points):
        raise ValueError(
            f"a cell names a node that is not among its {len(source.points):,} points."
        )
    renumbered = np.full(len(source.points), -1)
    renumbered[used] = np.arange(len(used))

    cells: dict[str, np.ndarray] = {}
    numbers: dict[int, np.ndarray] = {}  # of each block's cells in the mesh
    for kind, name in MESHIO_KINDS.items():
        if places := [k for k in corners if linear_kind(volume[k].type) == name]:
            nodes = np.concatenate([corners[k] for k in places])
            kept, number = _distinct(nodes)
            starts = np.cumsum([len(corners[k]) for k in places[:-1]], dtype=int)
            number += sum(map(len, cells.values()))
            numbers.update(zip(places, np.split(number, starts), strict=True))
            cells[kind] = renumbered[nodes[kept]]
    mesh = Mesh(_flattened(source.points[used], dimension), cells)

    regions, boundaries = {}, {}
    for name, parts in source.cell_sets.items():
        members = {k: np.asarray(p, int) for k, p in enumerate(parts) if p is not None and len(p)}
        if inside := [numbers[k][rows] for k, rows in members.items() if k in numbers]:
            regions[name] = np.unique(np.concatenate(inside))
        sides = [
            _edges_around(mesh, renumbered[_corners(source.cells[k])[rows]])
            for k, rows in members.items()
            if k not in volume and linear_kind(source.cells[k].type) in _CORNERS
        ]
        if sides:
            boundaries[name] = np.unique(np.concatenate(sides))
    for name, nodes in source.point_sets.items():
        outer = mesh.boundary_edges()
        boundaries.setdefault(
            name, outer[np.isin(mesh.edges[outer], renumbered[nodes]).all(axis=1)]
        )
    curved = sorted({block.type for block in volume.values() if block.type[-1].isdigit()})
    remarks = [f"Of its {kind} cells only the corners are used." for kind in curved]
    return NamedMesh(mesh, regions, boundaries, remarks)


def _corners(block: meshio.CellBlock) -> np.ndarray:
    columns = _LEXICOGRAPHIC.get(block.type, range(_CORNERS[linear_kind(block.type)]))
    return np.asarray(block.data, int)[:, columns]


def _distinct(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep, and each row's place in them: Gmsh 2 repeats cells in groups."""
    _, first, which = np.unique(np.sort(nodes), axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first)[which.ravel()]


def _edges_around(mesh: Mesh, facets: np.ndarray) -> np.ndarray:
    facets = facets[(facets >= 0).all(axis=1)]
    edges = mesh.edges_between(facets, np.roll(facets, 1, axis=1))
    return edges[edges >= 0]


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
