"""Abaqus input files, with their element sets and node sets."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hcurl_emin.files.content import CUT_SHORT, as_text, naming, read_bytes
from hcurl_emin.files.mesh_formats.raw import (
    Group,
    Numbering,
    RawMesh,
    numbers_in,
    rows_by_value,
    unsupported,
)

# The families of element types, each of which captures its number of nodes, and their kinds.
_FAMILIES = {
    r"[A-Z]*C3D(\d+)": {
        **dict.fromkeys([4, 10], "tetra"),
        **dict.fromkeys([5, 13], "pyramid"),
        **dict.fromkeys([6, 15], "wedge"),
        **dict.fromkeys([8, 20, 27], "hexahedron"),
    },
    r"T[23]D(\d)": {2: "line", 3: "line"},
    r"(?:CP[SE]|CAX|[A-Z]*C2D|[MR]3D|STRI|D?S)(\d)": {
        **dict.fromkeys([3, 6], "triangle"),
        **dict.fromkeys([4, 8, 9], "quad"),
    },
}


def read(path: Path, text: str) -> RawMesh:
    """Read an Abaqus file of one part. A set that is defined in several places has all of them."""
    raw = RawMesh(np.empty((0, 3)))
    nodes, elements, parts = [], [], {"PART": 0, "INSTANCE": 0}
    # The name and the numbers of each set, by its keyword and its name in capitals.
    sets: dict[tuple[str, str], tuple[str, list[int]]] = {}
    for keyword, options, rows in _keywords(path, text):
        if keyword in parts:
            parts[keyword] += 1
            if parts[keyword] > 1:
                raise ValueError(
                    "it holds several parts or instances. Merge them into one that shares nodes."
                )
        if keyword == "NODE" and rows:
            nodes.append(numbers_in([[*row, "0", "0"][:4] for row in rows], float, "*NODE"))
            keyword, numbers = "NSET", nodes[-1][:, 0].astype(int).tolist()
        elif keyword == "ELEMENT" and rows:
            elements.append(_elements(options.get("TYPE", "(not stated)"), rows))
            keyword, numbers = "ELSET", elements[-1][1][:, 0].tolist()
        elif keyword in ("NSET", "ELSET"):
            numbers = _members(keyword, "GENERATE" in options, rows, sets)
        else:
            continue
        if name := options.get(keyword):
            sets.setdefault((keyword, name.upper()), (name, []))[1].extend(numbers)
    if not nodes or not elements:
        raise ValueError("it has no *NODE or no *ELEMENT. Write the input file with its mesh.")

    table = np.concatenate(nodes)
    raw.points, node_numbers = table[:, 1:], Numbering(table[:, 0], "node")
    for kind, table in elements:
        raw.add_cells(kind, node_numbers.places(table[:, 1:]))
    cell_numbers = Numbering(np.concatenate([table[:, 0] for _, table in elements]), "element")
    starts = np.cumsum([0] + [len(table) for _, table in elements])
    for (keyword, _), (name, numbers) in sets.items():
        group = Group(keyword.lower(), name=name)
        if keyword == "NSET":
            group.nodes = node_numbers.places(numbers)
        else:
            cells = cell_numbers.places(numbers)
            blocks = rows_by_value(np.searchsorted(starts, cells, side="right") - 1)
            group.members = [(place, cells[own] - starts[place]) for place, own in blocks]
        raw.groups.append(group)
    return raw


def _keywords(path: Path, text: str) -> Iterator[tuple[str, dict[str, str], list[list[str]]]]:
    """Each keyword with its options and its rows of words."""
    for part in re.split(r"(?m)^[ \t]*\*", _with_includes(path, text))[1:]:
        head, *lines = part.split("\n")
        keyword, *settings = head.split(",")
        pairs = (setting.partition("=") for setting in settings)
        options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        rows = [[word.strip() for word in line.split(",") if word.strip()] for line in lines]
        yield keyword.strip().upper(), options, [row for row in rows if row]


def _with_includes(path: Path, text: str) -> str:
    def included(match: re.Match) -> str:
        other = path.parent / match[1].strip().strip('"')
        with naming(other):
            return _with_includes(other, as_text(read_bytes(other)) or "")

    text = re.sub(r"(?m)^[ \t]*\*\*.*", "", text)
    return re.sub(r"(?im)^[ \t]*\*INCLUDE\s*,\s*INPUT\s*=(.*)", included, text)


def _elements(name: str, rows: list[list[str]]) -> tuple[str, np.ndarray]:
    """The kind, and rows of a number and nodes, which in the file may run over several lines."""
    # A beam's type gives the order in place of the number of nodes.
    as_truss = re.sub(r"^B[23]([123])", lambda beam: f"T3D{2 + (beam[1] == '2')}", name.upper())
    for pattern, kinds in _FAMILIES.items():
        if (match := re.match(pattern, as_truss)) and (count := int(match[1])) in kinds:
            numbers = numbers_in([[word for row in rows for word in row]], int, "*ELEMENT")
            if numbers.size % (1 + count):
                raise ValueError(f"an element of type {name} lacks some nodes. {CUT_SHORT}")
            table = numbers.reshape(-1, 1 + count)
            # The middle node of a line stands between its ends.
            return kinds[count], table[:, [0, 1, -1]] if kinds[count] == "line" else table
    raise unsupported(len(rows), name)


def _members(keyword: str, generate: bool, rows: list[list[str]], sets: dict) -> list[int]:
    if generate:
        ranges = numbers_in([[*row, "1"][:3] for row in rows], int, f"*{keyword}")
        return [k for first, last, step in ranges for k in range(first, last + 1, step)]
    numbers = []
    for word in (word.strip('"') for row in rows for word in row):
        if word.isdigit():
            numbers.append(int(word))
        elif (keyword, word.upper()) in sets:
            numbers += sets[keyword, word.upper()][1]
        else:
            raise ValueError(f"a *{keyword} holds {word!r}. Define that set above it.")
    return numbers
