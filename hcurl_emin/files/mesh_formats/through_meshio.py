"""Every other format that meshio reads: VTK, VTU, XDMF, Medit, MED, Nastran, SU2 and more."""

import re
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from io import StringIO
from pathlib import Path

import meshio
import numpy as np

from hcurl_emin.files.content import as_text, cause_of, read_bytes, warn
from hcurl_emin.files.mesh_formats.meshio_repairs import opened_for, plain_nastran, repaired_meshio
from hcurl_emin.files.mesh_formats.raw import KINDS, Group, RawMesh, unsupported

# Other names of the kinds. Pixels and voxels number their corners along the axes.
_ALIASES = {
    "pixel": "quad",
    "voxel": "hexahedron",
    "curve": "line",
    "quadrilateral": "quad",
    "tetrahedron": "tetra",
}
_ALONG_AXES = {"pixel": [0, 1, 3, 2], "voxel": [0, 1, 3, 2, 4, 5, 7, 6]}
_CURE = "If the file is whole, save it in another format, such as Gmsh's, Exodus or VTU."


def read(path: Path, suffix: str, content: bytes, is_text: bool) -> RawMesh:
    """Read a file through meshio. `content` is unpacked, and if it is text, in plain UTF-8."""
    formats = _formats(suffix, content)
    if "vtu" in formats and (pieces := content.partition(b"<AppendedData")[0].count(b"<Piece")) > 1:
        raise ValueError(  # meshio would keep the last
            f"it holds {pieces} pieces. Join them, as ParaView's filter Clean to Grid does."
        )
    if b"vtkLZ4DataCompressor" in content[:2000]:
        raise ValueError("it is compressed with LZ4, which is not read. Save it with ZLib or LZMA.")
    if "nastran" in formats:
        content = plain_nastran(content)
    with tempfile.TemporaryDirectory() as folder:
        if "xdmf" not in formats and (is_text or path.stat().st_size != len(content)):
            path = _plain_copy(path, Path(folder), suffix, content, is_text)
        causes = []
        for name in formats:
            try:
                mesh, printed = _read_as(name, path)
            except Exception as error:  # meshio's parsers fail in many ways
                causes.append(f"{name} ({cause_of(error)})")
                continue
            # Types 2 and 4 are lists of points and lines, which the cells can do without.
            if skipped := set(re.findall(r"cannot handle \(type (\d+)", printed)) - {"2", "4"}:
                raise ValueError(
                    f"it has cells of VTK's type {', '.join(sorted(skipped))}, which is not "
                    "supported. Divide them, as ParaView's filter Tetrahedralize does."
                )
            if printed:
                warn(f"meshio says: {printed.replace('Warning: ', '')}")
            return _raw(mesh)
    raise ValueError(f"meshio cannot read it as {' or '.join(causes)}. {_CURE}")


def _formats(suffix: str, content: bytes) -> list[str]:
    if content.startswith(b"# vtk"):
        return ["vtk"]
    if b"<VTKFile" in content[:2000]:
        return ["vtu"]
    own = ("gmsh", "exodus", "netgen", "abaqus", "svg")
    formats = meshio.extension_to_filetypes.get(suffix, [])
    if not formats or set(formats) <= set(own):
        raise ValueError(
            f"it does not start as a file of the format {formats[0]} does. {_CURE}"
            if formats
            else "neither its content nor its extension names a mesh format. Give it the usual "
            "extension of its format, or save it as Gmsh's .msh, Exodus or VTU."
        )
    return [name for name in formats if name not in own]


def _plain_copy(path: Path, folder: Path, suffix: str, content: bytes, is_text: bool) -> Path:
    """meshio reads only files, and only in UTF-8 with plain line ends."""
    name = Path(path.name.removesuffix(".gz"))
    copy = folder / name.with_suffix(suffix)
    if suffix in (".node", ".ele"):  # TetGen's two files
        for other in (name.with_suffix(".node"), name.with_suffix(".ele")):
            if (path.parent / other).is_file():
                (folder / other).write_text(as_text(read_bytes(path.parent / other)) or "", "utf-8")
    if is_text:
        content = re.sub(rb"\A<\?xml.*?\?>", b"", content).rstrip() + b"\n"
    copy.write_bytes(content)
    return copy


def _read_as(name: str, path: Path) -> tuple[meshio.Mesh, str]:
    """The mesh, and what meshio printed. `meshio.read` would end the process on failure."""
    reader, printed = import_module(f"meshio.{name.removesuffix('-xml')}").read, StringIO()
    with (
        repaired_meshio(),
        redirect_stdout(printed),
        redirect_stderr(printed),
        opened_for(name, path) as file,
    ):
        mesh = reader(file)
    return mesh, " ".join(re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue()).split())


def _raw(mesh: meshio.Mesh) -> RawMesh:
    raw, places = RawMesh(np.asarray(mesh.points, float)), {}
    for k, block in enumerate(mesh.cells):
        if len(block):
            name = block.type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
            if name == "polygon":
                name = {3: "triangle", 4: "quad"}.get(block.data.shape[1], name)
            if (kind := _ALIASES.get(name, name)) not in KINDS:
                raise unsupported(len(block), block.type)
            places[k] = raw.add_cells(kind, block.data[:, _ALONG_AXES.get(name, slice(None))])
    for name, arrays in mesh.cell_data.items():
        if all(np.size(arrays[k]) == len(mesh.cells[k]) for k in places):
            raw.cell_data[name] = {place: np.ravel(arrays[k]) for k, place in places.items()}
    for name, value in mesh.field_data.items():  # Gmsh's names, in a file that meshio converted
        if np.size(value) == 2 and np.asarray(value).dtype.kind in "iu":
            raw.label_names[int(np.ravel(value)[1]), str(np.ravel(value)[0])] = name
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            own = [(k, part) for k, part in enumerate(parts) if k in places and part is not None]
            members = [(places[k], np.asarray(part, int)) for k, part in own]
            raw.groups.append(Group("set", name=name, members=members))
    # In MED a cell has the number of a family, and a family lists the groups that it is in.
    families = getattr(mesh, "cell_tags", {})
    for family in raw.groups_of(raw.cell_data.get("cell_tags", {})) if families else []:
        for name in families.get(int(family.number), []):
            raw.groups.append(Group("set", name=name, members=family.members))
    for name, nodes in mesh.point_sets.items():
        raw.groups.append(Group("nodeset", name=name, nodes=np.asarray(nodes, int)))
    return raw
