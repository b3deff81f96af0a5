"""A Gmsh mesh with its physical groups, from one file or from a file for each partition.

meshio keeps one physical group of each entity, and reads neither partitions nor parameters. Gmsh's
own library is a heavy dependency, has one global state, and runs a file that is a script.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from hcurl_emin.files.content import naming, read_plain, warn
from hcurl_emin.files.mesh_formats.gmsh_sections import Section
from hcurl_emin.files.mesh_formats.gmsh_versions import GmshFile
from hcurl_emin.files.mesh_formats.raw import (
    KINDS,
    SHAPES,
    Group,
    Numbering,
    RawMesh,
    rows_by_value,
)

_PARTITION_FILE = re.compile(r"(.*)_(\d+)(\.msh\d*(?:\.gz)?)", re.IGNORECASE)


def is_gmsh(content: bytes) -> bool:
    """Whether a file starts as Gmsh's do."""
    return bool(re.search(rb"(?m)^\s*\$(MeshFormat|Comments|NOD)\s", content[:2000]))


def read(path: Path, content: bytes) -> RawMesh:
    """Read a Gmsh file, and the files of the other partitions if it holds only one."""
    files = [GmshFile(content)]
    if others := [other for other in _whole_mesh(path, files[0]) if other != path]:
        for other in others:
            with naming(other.name):
                files.append(_opened(other))
        files.sort(key=lambda file: min(file.partitions, default=0))
    held = set().union(*(file.partitions for file in files))
    total = files[0].partition_count or max(held, default=0)
    if len(held) < total and _is_partition(files[0]):
        warn(
            f"only {len(held)} of at least {total} partitions were found, so a part of the mesh "
            "is missing. Keep the files name_1.msh, name_2.msh and so on in one folder, or save "
            "the mesh with Mesh.PartitionSplitMeshFiles = 0."
        )
    return _joined(files)


def files_of(path: Path) -> list[Path]:
    """The files of all partitions, if `path` stands for them; else an empty list."""
    if not path.exists():
        return partition_files(path)
    if _siblings(path):
        with suppress(ValueError, OSError):  # reading it will say why
            return _whole_mesh(path, _opened(path))
    return []


def partition_files(path: Path) -> list[Path]:
    """The files name_1.msh, name_2.msh and so on, if Gmsh wrote them in place of name.msh."""
    return files_of(first) if (first := path.with_stem(f"{path.stem}_1")).is_file() else []


def _opened(path: Path) -> GmshFile:
    return GmshFile(read_plain(path)[0])


def _is_partition(file: GmshFile) -> bool:
    return len(file.partitions) == 1 and file.partition_count != 1


def _siblings(path: Path) -> list[Path]:
    if not (match := _PARTITION_FILE.fullmatch(path.name)):
        return []
    numbered = (path.with_name(f"{match[1]}_{k}{match[3]}") for k in count(1))
    return list(takewhile(Path.is_file, numbered))


def _whole_mesh(path: Path, file: GmshFile) -> list[Path]:
    siblings = _siblings(path)[: file.partition_count or None] if _is_partition(file) else []
    is_own_file = path in siblings and file.partitions == {siblings.index(path) + 1}
    return siblings if is_own_file else []


def _joined(files: Sequence[GmshFile]) -> RawMesh:
    tags = np.concatenate([file.node_tags for file in files])
    points = np.concatenate([file.points for file in files])
    if len(files) > 1 or files[0].partition_count:  # as the nodes stood before partitioning
        tags, first, which = np.unique(tags, return_index=True, return_inverse=True)
        if not np.allclose(points[first][which], points, rtol=1e-9, atol=0):
            raise ValueError("its partitions are of different meshes. Save them all again.")
        points = points[first]
    raw, nodes = RawMesh(points), Numbering(tags, "node")
    blocks = [block for file in files for block in file.elements]
    corners = [block.node_tags[:, : KINDS[block.kind][1]] for block in blocks]
    places = nodes.places(np.concatenate([np.arange(0), *(part.ravel() for part in corners)]))
    ends = np.cumsum([part.size for part in corners], dtype=int)

    names = {key: name for file in files for key, name in file.names.items()}
    groups: dict[tuple[int, int], Group] = {}
    for block, part, own in zip(blocks, corners, np.split(places, ends), strict=False):
        place = raw.add_cells(block.kind, own.reshape(part.shape), block.node_tags.shape[1])
        dimension = KINDS[block.kind][0]
        if isinstance(block.physical, set):
            labelled = [(tag, np.arange(len(part))) for tag in block.physical]
        else:
            labelled = rows_by_value(block.physical)
        for tag, rows in labelled:
            group = Group(SHAPES[dimension], str(tag), names.get((dimension, str(tag)), ""))
            groups.setdefault((dimension, tag), group).members.append((place, rows))
    # Early versions of Gmsh 4 gave each partition groups of its own.
    raw.groups = [
        groups[key] for key in sorted(groups) if not groups[key].name.startswith("_part{")
    ]
    if names and all(tag == 0 for _, tag in groups) and not any(n == "0" for _, n in names):
        raw.groups = []
        warn(
            f"it names the groups {', '.join(names.values())}, but puts no element in them, as "
            "Gmsh does with Mesh.SaveAll in format 2.2. Save it in format 4.1, or without SaveAll."
        )
    if len(files) == 1:
        for section in files[0].sections.get("ElementData", []):
            with suppress(ValueError):  # views are no part of the mesh, but some are labels
                _add_element_data(raw, section, [block.tags for block in blocks])
    return raw


def _add_element_data(raw: RawMesh, section: Section, tags: Sequence[np.ndarray]) -> None:
    strings, _, integers = ([section.line() for _ in range(section.count_line())] for _ in range(3))
    if strings and len(integers) > 2 and integers[1] == "1":
        given, values = section.tagged_rows(int(integers[2]), 1)
        elements = Numbering(given, "element")
        raw.cell_data[strings[0].strip('"')] = {
            place: values[elements.places(own), 0] for place, own in enumerate(tags)
        }
