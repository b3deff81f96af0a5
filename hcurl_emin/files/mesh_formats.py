"""Mesh files as meshio's meshes, with their named sets. Fills in what meshio lacks or drops."""

import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from itertools import product
from pathlib import Path

import meshio
import numpy as np

from hcurl_emin.files.content import as_text, read_bytes

_MFEM_KINDS = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid")
_RING = {3: [[0, 1], [1, 2], [2, 0]], 4: [[0, 1], [1, 2], [2, 3], [3, 0]]}
_EXODUS_SIDES = {
    "triangle": _RING[3],
    "quad": _RING[4],
    "tetra": [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    "hexahedron": [
        [0, 1, 5, 4],
        [1, 2, 6, 5],
        [2, 3, 7, 6],
        [0, 4, 7, 3],
        [0, 3, 2, 1],
        [4, 5, 6, 7],
    ],
}
_SKFEM_SIDES = {
    "triangle": _RING[3],
    "quad": _RING[4],
    "tetra": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
}
_SIDE_KINDS = {2: "line", 3: "triangle", 4: "quad"}
_STARTS = {b"$MeshFormat": "gmsh", b"$Comments": "gmsh", b"# vtk": "vtk", b"CDF": "exodus"}
# Cell data that numbers the regions, as meshio names it for various formats.
_LABELS = (
    "medit:ref",
    "material",
    "attribute",
    "region",
    "cell_tags",
    "CellEntityIds",
    "netgen:index",
)


def linear_kind(cell_type: str) -> str:
    """meshio's name without its number of nodes."""
    return {"pixel": "quad", "voxel": "hexahedron"}.get(cell_type, cell_type.rstrip("0123456789"))


def load(path: Path) -> meshio.Mesh:
    """Its `cell_sets` name all regions and boundaries, and list their cells block by block."""
    content = read_bytes(path)
    text = as_text(
        content[:200].partition(b"\n")[0] + b"\n" if b"\0" not in content[:20] else content
    )
    if text and text.lstrip().startswith("MFEM"):
        mesh = _mfem(as_text(content) or "")
    else:
        mesh = _through_meshio(path, content)
    mesh.cell_sets = {k: v for k, v in mesh.cell_sets.items() if not k.startswith("gmsh:")}
    _name_labels(mesh)
    for name in list(mesh.cell_data):
        if name.startswith("skfem:s:"):
            mesh.cell_sets[name[8:]] = [np.flatnonzero(marks) for marks in mesh.cell_data[name]]
        elif name.startswith("skfem:b:") and linear_kind(mesh.cells[0].type) in _SKFEM_SIDES:
            bits = mesh.cell_data[name][0].astype(int)[:, None] >> np.arange(4) & 1
            cells, sides = np.nonzero(bits)
            _add_sides(mesh, name[8:], 0, cells, sides, _SKFEM_SIDES)
    return mesh


def _through_meshio(path: Path, content: bytes) -> meshio.Mesh:
    if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        content = (as_text(content) or "").encode()
    suffix = Path(path.name.removesuffix(".gz")).suffix.lower()
    formats = [name for start, name in _STARTS.items() if content[:99].lstrip().startswith(start)]
    formats += ["vtu"] if b"<VTKFile" in content[:400] else []
    formats = formats or meshio.extension_to_filetypes.get(suffix, [])
    formats = formats or (["exodus"] if content.startswith(b"\x89HDF") else [])
    if not formats:
        raise ValueError(
            "neither its content nor its extension names a mesh format that meshio reads."
        )
    with tempfile.TemporaryDirectory() as folder:
        if len(content) != path.stat().st_size:  # it was unpacked or recoded
            path = Path(folder, "mesh" + suffix)
            path.write_bytes(content)
        # meshio.read would end the process on failure, so each format's reader is called itself.
        for name in formats:
            reader = import_module(f"meshio.{name.removesuffix('-xml')}").read
            with (
                suppress(meshio.ReadError),
                redirect_stdout(StringIO()),
                redirect_stderr(StringIO()),
            ):
                mesh = reader(str(path))
                return _with_exodus_sets(mesh, path) if name == "exodus" else mesh
    raise ValueError(f"it is not a whole {' or '.join(formats)} mesh.")


def _name_labels(mesh: meshio.Mesh) -> None:
    """Turn numbered labels into sets, under Gmsh's name where there is one."""
    key = next((key for key in ("gmsh:physical", *_LABELS) if key in mesh.cell_data), None)
    if key is None:
        return
    known = {tuple(np.ravel(value)): name for name, value in mesh.field_data.items()}
    sets: dict[str, list[np.ndarray]] = {}
    for place, (block, labels) in enumerate(zip(mesh.cells, mesh.cell_data[key], strict=True)):
        for label in np.unique(labels):
            name = known.get((label, block.dim), f"{label:g}")
            sets.setdefault(name, [np.arange(0)] * len(mesh.cells))[place] = np.flatnonzero(
                labels == label
            )
    mesh.cell_sets = sets | mesh.cell_sets


def _with_exodus_sets(mesh: meshio.Mesh, path: Path) -> meshio.Mesh:
    from netCDF4 import Dataset, chartostring

    with Dataset(path) as file:
        data = file.variables

        def named(kind: str, holder: str) -> list[tuple[int, set[str]]]:
            """The place of each set that is not empty, with its id and its name."""
            ids = data[f"{kind}_prop1"][:] if f"{kind}_prop1" in data else []
            table = data.get(f"{kind}_names")
            texts = [""] * len(ids) if table is None else chartostring(np.ma.filled(table[:], b""))
            pairs = enumerate(zip(texts, ids, strict=True), 1)
            return [(k, set(map(str, pair)) - {""}) for k, pair in pairs if f"{holder}{k}" in data]

        sizes = [len(block) for block in mesh.cells]
        for place, (_, names) in enumerate(named("eb", "connect")):
            whole = [np.arange(size * (k == place)) for k, size in enumerate(sizes)]
            mesh.cell_sets |= dict.fromkeys(sorted(names, reverse=True), whole)
        for k, names in named("ss", "elem_ss"):
            cells, sides = (np.asarray(data[f"{part}_ss{k}"][:]) - 1 for part in ("elem", "side"))
            for name, place in product(sorted(names, reverse=True), range(len(sizes))):
                rows = cells - sum(sizes[:place])
                own = (rows >= 0) & (rows < sizes[place])
                _add_sides(mesh, name, place, rows[own], sides[own], _EXODUS_SIDES)
    return mesh


def _add_sides(
    mesh: meshio.Mesh, name: str, place: int, cells: np.ndarray, sides: np.ndarray, tables: dict
) -> None:
    """Add sides of one block's cells as cells of their own, in the set `name`."""
    block = mesh.cells[place]
    if len(cells) and linear_kind(block.type) in tables:
        nodes = block.data[cells[:, None], np.array(tables[linear_kind(block.type)])[sides]]
        members = list(mesh.cell_sets.get(name, []))
        members += [np.arange(0)] * (len(mesh.cells) - len(members))
        mesh.cell_sets[name] = [*members, np.arange(len(nodes))]
        mesh.cells.append(meshio.CellBlock(_SIDE_KINDS[nodes.shape[1]], nodes))


def _mfem(text: str) -> meshio.Mesh:
    lines = [fields for line in text.splitlines() if (fields := line.partition("#")[0].split())]
    sections = {fields[0]: k + 1 for k, fields in enumerate(lines) if fields[0].isalpha()}
    if lines[0][1] != "mesh" or "nodes" in sections:
        raise ValueError(
            "curved, NURBS and nonconforming MFEM meshes are not supported. Save it as VTK."
        )

    def section(name: str, skip: int = 0) -> list[list[str]]:
        start, count = sections[name] + 1 + skip, int(lines[sections[name]][0])
        if start + count > len(lines):
            raise ValueError(f"the section {name!r} announces {count:,} rows, but fewer follow.")
        return lines[start : start + count]

    rows, blocks, labels = section("elements") + section("boundary"), [], []
    for geometry in sorted({row[1] for row in rows}):
        table = np.array([row for row in rows if row[1] == geometry], dtype=int)
        blocks.append((_MFEM_KINDS[int(geometry)], table[:, 2:]))
        labels.append(table[:, 0])
    return meshio.Mesh(
        np.array(section("vertices", 1), dtype=float), blocks, cell_data={"attribute": labels}
    )
