"""Netgen's .vol files, with their materials and the names of their boundaries."""

import re
from collections import defaultdict
from collections.abc import Iterator

from hcurl_emin.files.content import CUT_SHORT
from hcurl_emin.files.mesh_formats.raw import RawMesh, numbers_in, unsupported
from hcurl_emin.files.mesh_formats.word_sections import WordSections

# By dimension, and then by the number of nodes.
_KINDS = {
    1: {2: "line"},
    2: {3: "triangle", 6: "triangle", 4: "quad", 8: "quad"},
    3: {
        **dict.fromkeys([4, 10], "tetra"),
        **dict.fromkeys([5, 13], "pyramid"),
        **dict.fromkeys([6, 12, 15], "wedge"),
        **dict.fromkeys([8, 20], "hexahedron"),
    },
}
_UNNAMED = "default"


def read(text: str) -> RawMesh:
    """Read a Netgen mesh. Parts that the user did not name are known by their numbers."""
    text = text.partition("\nendmesh")[0]  # the geometry may follow
    # Old files spread a segment over two lines, and say so in a line that is no comment.
    text, two_lines = re.subn(r"(?m)^\s*surf1\s+surf2\s+p1\s+p2\s*$", "", text)
    file = WordSections(text)
    dimension = file.count("dimension") if "dimension" in file else 3
    raw, labels = RawMesh(numbers_in(file.rows("points"), float, "points")), {}
    by_kind = defaultdict(list)
    cells = list(_cells(file, bool(two_lines)))
    prism_corners = {node for _, row in cells if len(row) == 13 for node in row[1:7]}
    for own_dimension, row in cells:
        # Beside a prism of 12 nodes, a quadrilateral has six, as a curved triangle does.
        is_quad = own_dimension == 2 and len(row) == 7 and row[4] in prism_corners
        by_kind[own_dimension, 4 if is_quad else len(row) - 1].append(row[:5] if is_quad else row)
    for (own_dimension, nodes), rows in by_kind.items():
        if nodes not in _KINDS[own_dimension]:
            raise unsupported(len(rows), f"'{nodes} nodes'")
        table = numbers_in(rows, int, "elements")
        labels[raw.add_cells(_KINDS[own_dimension][nodes], table[:, 1:] - 1)] = table[:, 0]
    for codimension, section in enumerate(["materials", "bcnames", "cd2names"]):
        for line in file.counted_lines(section) if section in file else []:
            number, *name = line.split(maxsplit=1)
            raw.label_names[dimension - codimension, number] = "".join(name)
    for group in raw.groups_of(labels):
        if group.category == "curve" and dimension == 3 and group.name in ("", _UNNAMED):
            continue  # every edge of the geometry is listed
        if group.name == _UNNAMED:
            group.known_by_number = True
        elif group.name and "facedescriptors" in file:
            group.number = ""  # it counts the faces of the geometry, and a name joins many
        raw.groups.append(group)
    return raw


def _cells(file: WordSections, two_lines: bool) -> Iterator[tuple[int, list[str]]]:
    """Each cell's dimension, and its label followed by its nodes."""
    surfaces = [f"surfaceelements{end}" for end in ("", "gi", "uv")]
    for section in filter(file.__contains__, [*surfaces, "volumeelements"]):
        dimension, label, count = (2, 1, 4) if section in surfaces else (3, 0, 1)
        for row in file.rows(section):
            nodes = row[count + 1 :]
            if not nodes or not row[count].isdigit() or len(nodes) < int(row[count]):
                raise ValueError(f"the row {' '.join(row)!r} of {section!r} is short. {CUT_SHORT}")
            yield dimension, [row[label], *nodes[: int(row[count])]]
    for section in filter(file.__contains__, [f"edgesegments{end}" for end in ("", "gi", "gi2")]):
        rows = map(str.split, file.below(section)[1::2]) if two_lines else file.rows(section)
        yield from ((1, [row[0], *row[2:4]]) for row in rows)
    if "edgesegmentsgi3" in file:  # its last column counts the edges of the geometry from 0
        yield from ((1, [str(int(row[-1]) + 1), *row[:2]]) for row in file.rows("edgesegmentsgi3"))
