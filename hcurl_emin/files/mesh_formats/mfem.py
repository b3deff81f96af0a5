"""MFEM's conforming meshes, with their attributes and named sets of attributes."""

import re
from collections import defaultdict

import numpy as np

from hcurl_emin.files.content import CUT_SHORT, warn
from hcurl_emin.files.mesh_formats.raw import Group, RawMesh, numbers_in, unsupported
from hcurl_emin.files.mesh_formats.word_sections import WordSections

_GEOMETRIES = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid")
_CURE = "Save it with Mesh::PrintVTK, or with straight sides and without hanging nodes."


def read(text: str) -> RawMesh:
    """Read an MFEM mesh. Attributes are labels, and a set of them is known by its name."""
    file = WordSections(text)
    if file.lines[0].split()[1:2] != ["mesh"]:
        raise ValueError(f"an {file.lines[0][:40]!r} is not supported. {_CURE}")
    if "communication_groups" in file:
        warn("it is one rank's part of a mesh. ParMesh::PrintAsSerial saves the whole.")
    raw = RawMesh(_vertices(file))
    for section, sets in (("elements", "attribute_sets"), ("boundary", "bdr_attribute_sets")):
        by_geometry, labels = defaultdict(list), {}
        for row in file.rows(section):
            by_geometry["".join(row[1:2])].append(row)
        for geometry, rows in sorted(by_geometry.items()):
            table = numbers_in(rows, int, section)
            if not geometry.isdigit() or int(geometry) >= len(_GEOMETRIES):
                raise unsupported(len(rows), repr(geometry))
            labels[raw.add_cells(_GEOMETRIES[int(geometry)], table[:, 2:])] = table[:, 0]
        groups = raw.groups_of(labels)
        for line in file.counted_lines(sets) if sets in file else []:
            name, _, attributes = line.removeprefix('"').rpartition('"')
            members = [m for g in groups if g.number in attributes.split()[1:] for m in g.members]
            raw.groups.append(Group("set", name=name, members=members))
        raw.groups += groups
    return raw


def _vertices(file: WordSections) -> np.ndarray:
    if "nodes" not in file:
        return numbers_in(file.rows("vertices", skip=1), float, "vertices")
    # A curved mesh holds a function in place of vertices, whose first unknowns are at the vertices.
    header = re.fullmatch(
        r"FiniteElementCollection:\s*(H1\S*|Linear|Quadratic|Cubic)\s+VDim:\s*(\d)\s+"
        r"Ordering:\s*([01])\s(.*)",
        " ".join(line.partition("#")[0] for line in file.below("FiniteElementSpace")),
    )
    if not header:
        raise ValueError(f"its nodes are not continuous (H1), as in a periodic mesh. {_CURE}")
    values, axes = numbers_in([header[4].split()], float, "nodes"), int(header[2])
    count = file.count("vertices")
    if values.size % axes or values.size < axes * count:
        raise ValueError(f"the section 'nodes' lacks some coordinates. {CUT_SHORT}")
    return (values.reshape(-1, axes) if header[3] == "1" else values.reshape(axes, -1).T)[:count]
