"""A mesh as its file lists it: points, blocks of cells of any dimension, and groups of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hcurl_emin.files.content import CUT_SHORT

# The dimension and the number of corners of each kind of cell, under meshio's names.
KINDS = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
# The corners around each side, with the sides in the order in which Exodus numbers them.
SIDES = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    "pyramid": [[0, 1, 4], [1, 2, 4], [2, 3, 4], [0, 4, 3], [0, 3, 2, 1]],
    "wedge": [[0, 1, 4, 3], [1, 2, 5, 4], [0, 3, 5, 2], [0, 2, 1], [3, 4, 5]],
    "hexahedron": [
        [0, 1, 5, 4],
        [1, 2, 6, 5],
        [2, 3, 7, 6],
        [0, 4, 7, 3],
        [0, 3, 2, 1],
        [4, 5, 6, 7],
    ],
}
SHAPES = ("point", "curve", "surface", "volume")  # by dimension


@dataclass(frozen=True)
class Cells:
    """Cells of one kind. In every format that is read, the corners are a cell's first nodes."""

    kind: str
    corners: np.ndarray
    node_count: int  # of each cell in the file

    @property
    def dimension(self) -> int:
        """1 for lines, 2 for faces and 3 for solid cells."""
        return KINDS[self.kind][0]


@dataclass
class Group:
    """What a file marks with one label."""

    category: str  # numbers repeat among categories, such as "surface" and "curve"
    number: str = ""
    name: str = ""
    members: list[tuple[int, np.ndarray]] = field(default_factory=list)  # a block, and rows of it
    nodes: np.ndarray | None = None  # of a node set, which has no members
    known_by_number: bool = False  # even though it has a name


@dataclass
class RawMesh:
    """`cell_data` holds arrays that may be labels, by their name and then by block."""

    points: np.ndarray
    blocks: list[Cells] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    cell_data: dict[str, dict[int, np.ndarray]] = field(default_factory=dict)
    label_names: dict[tuple[int, str], str] = field(default_factory=dict)  # by dimension and label

    def add_cells(self, kind: str, nodes: Any, node_count: int | None = None) -> int:
        """Add a block, and return its place."""
        nodes, corner_count = np.asarray(nodes, np.int64), KINDS[kind][1]
        if nodes.ndim != 2 or nodes.shape[1] < corner_count:
            raise ValueError(f"a {kind} cell lacks some of its {corner_count} nodes. {CUT_SHORT}")
        self.blocks.append(Cells(kind, nodes[:, :corner_count], node_count or nodes.shape[1]))
        return len(self.blocks) - 1

    def add_faces(self, group: Group, corners: np.ndarray) -> None:
        """Add lines, triangles or quadrilaterals as members of a group."""
        kind = {2: "line", 3: "triangle", 4: "quad"}[corners.shape[1]]
        group.members.append((self.add_cells(kind, corners), np.arange(len(corners))))

    def groups_of(self, labels: Mapping[int, np.ndarray]) -> list[Group]:
        """A group for each dimension and value of the labels, which are given by block."""
        groups: dict[tuple[int, Any], Group] = {}
        for place, values in labels.items():
            dimension = self.blocks[place].dimension
            for value, rows in rows_by_value(values):
                number = str(int(value)) if float(value).is_integer() else str(value)
                name = self.label_names.get((dimension, number), "")
                group = groups.setdefault(
                    (dimension, value), Group(SHAPES[dimension], number, name)
                )
                group.members.append((place, rows))
        return [groups[key] for key in sorted(groups)]


def rows_by_value(values: np.ndarray) -> list[tuple[Any, np.ndarray]]:
    """Each value that occurs, other than NaN, with the places where it does."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    pairs = zip(distinct, np.split(order, starts[1:]), strict=False)
    return [(value, rows) for value, rows in pairs if not np.isnan(value)]


class Numbering:
    """The places of nodes or cells that a file refers to by numbers of its own."""

    def __init__(self, numbers: Any, what: str) -> None:
        self._order, self._what = np.argsort(numbers), what
        self._sorted = np.asarray(numbers, np.int64)[self._order]
        if len(twice := self._sorted[1:][np.diff(self._sorted) == 0]):
            raise ValueError(f"two {what}s have the number {twice[0]}. Renumber the mesh.")

    def places(self, numbers: Any) -> np.ndarray:
        """Where each of the numbers stands in the file."""
        numbers = np.asarray(numbers, np.int64)
        if len(unknown := numbers[~np.isin(numbers, self._sorted)]):
            raise ValueError(
                f"it uses {self._what} {unknown[0]}, but does not list it. {CUT_SHORT}"
            )
        return self._order[np.searchsorted(self._sorted, numbers)]


def numbers_in(rows: Sequence[Sequence[str]], dtype: type, section: str) -> np.ndarray:
    """A section's rows of words as a table of numbers."""
    try:
        return np.array(rows, dtype=dtype)
    except ValueError as error:
        cause = "its rows differ in length" if len(set(map(len, rows))) > 1 else error
        raise ValueError(f"the section {section!r} is damaged ({cause}). {CUT_SHORT}") from error


def unsupported(count: int, kind: str) -> ValueError:
    """The refusal of cells that have no edge elements here."""
    return ValueError(
        f"it has {count:,} cells of kind {kind}, which is not supported. Mesh it with triangles, "
        "quadrilaterals, tetrahedra, pyramids, prisms or hexahedra."
    )
