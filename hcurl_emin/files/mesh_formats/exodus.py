"""An Exodus II mesh with its blocks, side sets and node sets, through netCDF4."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from hcurl_emin.files.content import CUT_SHORT, as_text
from hcurl_emin.files.mesh_formats.raw import SIDES, Group, RawMesh, rows_by_value, unsupported

_AXES = ("coordx", "coordy", "coordz")
# Only the first three letters of an element type count: TETRA, TETRA4 and tet10 are one kind.
_KINDS = {
    "TRI": "triangle",
    "QUA": "quad",
    "SHE": "quad",
    "TET": "tetra",
    "PYR": "pyramid",
    "WED": "wedge",
    "PRI": "wedge",
    "HEX": "hexahedron",
    **dict.fromkeys(["BAR", "BEA", "EDG", "TRU", "ROD"], "line"),
    **dict.fromkeys(["SPH", "CIR", "NOD"], "vertex"),
}


def is_exodus(content: bytes) -> bool:
    """Whether a file is netCDF: in the classic format, or in HDF5 with Exodus's dimensions."""
    if not content.startswith(b"\x89HDF"):
        return content.startswith((b"CDF\1", b"CDF\2", b"CDF\5"))
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        return "num_nodes" in file


def read(content: bytes) -> RawMesh:
    """Read an Exodus file. Each block and set is known by its id, and by its name if it has one."""
    from netCDF4 import Dataset

    try:
        with Dataset("mesh", memory=content) as file:
            file.set_auto_mask(False)
            file.set_auto_chartostring(False)
            return _mesh(file.variables)
    except (OSError, RuntimeError) as error:
        raise ValueError(f"its netCDF data is damaged. {CUT_SHORT}") from error


def _mesh(data: Any) -> RawMesh:
    axes = data["coord"][:] if "coord" in data else [data[n][:] for n in _AXES if n in data]
    if not len(axes):
        raise ValueError("it is a netCDF file without coordinates. Save the mesh as Exodus II.")
    raw, shells = RawMesh(np.array(axes, float).T), set()
    for k, group in _groups(data, "block", "eb", "connect"):
        nodes = data[f"connect{k}"]
        name = str(getattr(nodes, "elem_type", "(not stated)")).strip().upper()
        if name[:3] not in _KINDS:
            raise unsupported(len(nodes), name)
        kind = "triangle" if name[:3] == "SHE" and nodes.shape[1] in (3, 6) else _KINDS[name[:3]]
        place = raw.add_cells(kind, nodes[:].astype(np.int64) - 1)
        group.members.append((place, np.arange(len(nodes))))
        raw.groups.append(group)
        if "SHELL" in name:
            shells.add(place)
    _add_side_sets(raw, data, shells)
    for k, group in _groups(data, "nodeset", "ns", "node_ns"):
        group.nodes = data[f"node_ns{k}"][:].astype(np.int64) - 1
        raw.groups.append(group)
    for j, name in enumerate(_names(data, "name_elem_var"), 1):
        places = enumerate(k for k, _ in _groups(data, "block", "eb", "connect"))
        arrays = {place: data.get(f"vals_elem_var{j}eb{k}") for place, k in places}
        raw.cell_data[name] = {p: a[0] for p, a in arrays.items() if a is not None and len(a)}
    return raw


def _names(data: Any, variable: str) -> list[str]:
    rows = data[variable][:] if variable in data else []
    return [(as_text(row.tobytes().partition(b"\0")[0]) or "").strip() for row in rows]


def _groups(data: Any, category: str, prefix: str, holder: str) -> Iterator[tuple[int, Group]]:
    """Each block or set that is not empty, after its place in the file."""
    ids = dict(enumerate(data[f"{prefix}_prop1"][:], 1)) if f"{prefix}_prop1" in data else {}
    names = dict(enumerate(_names(data, f"{prefix}_names"), 1))
    suffixes = (name.removeprefix(holder) for name in data if name.startswith(holder))
    for k in sorted(int(suffix) for suffix in suffixes if suffix.isdigit()):
        yield k, Group(category, str(ids.get(k, k)), names.get(k, ""), known_by_number=True)


def _add_side_sets(raw: RawMesh, data: Any, shells: set[int]) -> None:
    starts = np.cumsum([0] + [len(block.corners) for block in raw.blocks])
    pieces = []  # a group, a block, a side counted from 0, and the cells whose side is meant
    for k, group in _groups(data, "sideset", "ss", "elem_ss"):
        cells, sides = (data[f"{part}_ss{k}"][:].astype(np.int64) - 1 for part in ("elem", "side"))
        if ((cells < 0) | (cells >= starts[-1])).any():
            raise ValueError(f"side set {group.number} names a cell that it lacks. {CUT_SHORT}")
        raw.groups.append(group)
        for place, own in rows_by_value(np.searchsorted(starts, cells, side="right") - 1):
            for side, rows in rows_by_value(sides[own]):
                pieces.append((group, place, side, cells[own[rows]] - starts[place]))
    # A shell's first two sides are its faces. Some programs count a triangle in space so too.
    is_solid = any(block.dimension == 3 for block in raw.blocks)
    if is_solid or any(raw.blocks[p].kind == "triangle" and side > 2 for _, p, side, _ in pieces):
        shells = shells | {p for p, block in enumerate(raw.blocks) if block.kind == "triangle"}
    for group, place, side, rows in pieces:
        block = raw.blocks[place]
        if block.dimension == 0:
            continue
        whole = [list(range(block.corners.shape[1]))] * 2
        table = (whole if place in shells else []) + SIDES.get(block.kind, whole)
        if not 0 <= side < len(table):
            raise ValueError(
                f"side set {group.number} names side {side + 1} of a {block.kind} cell, "
                f"which has {len(table)}. {CUT_SHORT}"
            )
        raw.add_faces(group, block.corners[rows][:, table[side]])
