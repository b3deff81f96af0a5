"""A reader for each mesh format, all of which give a `RawMesh`.

meshio reads most formats. A format has a reader here only if meshio loses some of its groups.
"""

import re
from pathlib import Path

from hcurl_emin.files.content import read_plain
from hcurl_emin.files.mesh_formats import abaqus, exodus, gmsh, mfem, netgen, through_meshio
from hcurl_emin.files.mesh_formats.raw import RawMesh


def load(path: Path) -> RawMesh:
    """Read a mesh in the format that its content shows, or else its extension."""
    if not path.exists() and (partitions := gmsh.partition_files(path)):
        path = partitions[0]
    content, text = read_plain(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if gmsh.is_gmsh(content):
        return gmsh.read(path, content)
    if exodus.is_exodus(content):
        return exodus.read(content)
    if text and content.startswith(b"MFEM"):
        return mfem.read(text)
    if text and re.match(r"\s*(#.*\n\s*)*mesh3d\b", text):
        return netgen.read(text)
    if text and suffix == ".inp":
        return abaqus.read(path, text)
    return through_meshio.read(path, suffix, content, is_text=text is not None)
