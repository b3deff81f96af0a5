"""The nodes, elements and physical groups of one Gmsh file, in versions 1, 2, 4.0 and 4.1."""

import re
from dataclasses import dataclass, field

import numpy as np

from hcurl_emin.files.mesh_formats.gmsh_sections import Section, sections
from hcurl_emin.files.mesh_formats.raw import rows_by_value

# Gmsh's element types, each with its number of nodes: complete orders, then incomplete ones.
_TYPES_BY_KIND = {
    "vertex": "15:1",
    "line": "1:2 8:3 26:4 27:5 28:6 62:7 63:8 64:9 65:10 66:11",
    "triangle": "2:3 9:6 21:10 23:15 25:21 42:28 43:36 44:45 45:55 46:66 "
    "20:9 22:12 24:15 52:18 53:21 54:24 55:27 56:30",
    "quad": "3:4 10:9 36:16 37:25 38:36 47:49 48:64 49:81 50:100 51:121 "
    "16:8 39:12 40:16 41:20 57:24 58:28 59:32 60:36 61:40",
    "tetra": "4:4 11:10 29:20 30:35 31:56 71:84 72:120 73:165 74:220 75:286 "
    "137:16 32:22 33:28 79:34 80:40 81:46 82:52 83:58",
    "hexahedron": "5:8 12:27 92:64 93:125 94:216 95:343 96:512 97:729 98:1000 "
    "17:20 99:32 100:44 101:56 102:68 103:80 104:92 105:104",
    "wedge": "6:6 13:18 90:40 91:75 106:126 107:196 108:288 109:405 110:550 "
    "18:15 111:24 112:33 113:42 114:51 115:60 116:69 117:78",
    "pyramid": "7:5 14:14 118:30 119:55 120:91 121:140 122:204 123:285 124:385 "
    "19:13 125:21 126:29 127:37 128:45 129:53 130:61 131:69",
}
TYPES = {
    int(number): (kind, int(nodes))
    for kind, pairs in _TYPES_BY_KIND.items()
    for number, nodes in re.findall(r"(\d+):(\d+)", pairs)
}


@dataclass(frozen=True)
class Elements:
    """Elements of one type."""

    kind: str
    tags: np.ndarray
    node_tags: np.ndarray
    # The groups of all elements, or in versions 1 and 2 the one group of each element.
    physical: set[int] | np.ndarray


class GmshFile:
    """What one file holds, under Gmsh's own tags."""

    def __init__(self, content: bytes) -> None:
        self.version, self.sections = sections(content)
        if int(self.version) not in (1, 2, 4) or self.version > 4.1:
            raise ValueError(
                f"version {self.version:g} of Gmsh's format is not supported. "
                "Save it with Mesh.MshFileVersion = 4.1."
            )
        self.names = self._names()
        self.elements: list[Elements] = []
        self.partitions: set[int] = set()  # those whose elements it holds
        self.partition_count = 0  # of the whole mesh, which only version 4 states
        nodes, elements = (
            self._only("Nodes") or self._only("ParametricNodes"),
            self._only("Elements"),
        )
        if not nodes or not elements:
            raise ValueError(
                f"it has no ${'Elements' if nodes else 'Nodes'}. Mesh it before saving it."
            )
        if self.version < 4:
            self.node_tags, self.points = _nodes_2(nodes)
            self._elements_2(elements)
        else:
            self.node_tags, self.points = self._nodes_4(nodes)
            self._elements_4(elements)
        nodes.finish()
        elements.finish()

    def _only(self, name: str) -> Section | None:
        """Gmsh repeats the mesh before each view that it appends."""
        found = self.sections.get(name, [])
        if any(section.body != found[0].body for section in found[1:]):
            raise ValueError(f"it holds {len(found)} meshes. Save each in a file of its own.")
        return found[0] if found else None

    def _names(self) -> dict[tuple[int, str], str]:
        names = {}
        for section in self.sections.get("PhysicalNames", []):
            for _ in range(section.count_line()):
                line = section.line()
                if not (match := re.fullmatch(r"(\d)\s+-?(\d+)\s+(\"?)(.*)\3", line)):
                    raise section.fault(f"has {line[:60]!r} in place of dimension, tag and name")
                names[int(match[1]), match[2]] = match[4]
            section.finish()
        return names

    def _elements_2(self, section: Section) -> None:
        count, numbers = section.count_line(), section.rest()
        types, tags, label_starts, label_counts = _layout_2(section, numbers, count, self.version)
        if self.version >= 2:  # the labels are a group, an entity, a count, and partitions
            self.partitions = set(numbers[label_starts[label_counts > 3] + 3].tolist())
        physical = np.where(label_counts > 0, np.abs(numbers[label_starts]), 0)
        for number, rows in rows_by_value(types):
            kind, width = TYPES[number]
            nodes = numbers[(label_starts + label_counts)[rows, None] + np.arange(width)]
            self.elements.append(Elements(kind, tags[rows], nodes, physical[rows]))

    def _block_count(self, section: Section) -> int:
        return int(section.take("size", 2 if self.version == 4 else 4)[0])

    def _block_header(self, section: Section) -> tuple[int, int, int, int]:
        """The entity's dimension and tag, a type, and a count."""
        first, second, kind = section.take("int", 3).tolist()
        dimension, tag = (second, first) if self.version == 4 else (first, second)
        return dimension, tag, kind, section.one("size")

    def _nodes_4(self, section: Section) -> tuple[np.ndarray, np.ndarray]:
        tags, points = [np.arange(0)], [np.empty((0, 3))]
        for _ in range(self._block_count(section)):
            dimension, _, parametric, count = self._block_header(section)
            width = 3 + dimension * bool(parametric)
            if self.version == 4:
                numbers, values = section.tagged_rows(count, width)
            else:
                numbers, values = section.take("size", count), section.take("float", count * width)
            tags.append(numbers)
            points.append(values.reshape(count, width)[:, :3])
        return np.concatenate(tags), np.concatenate(points)

    def _elements_4(self, section: Section) -> None:
        entities, ghosts = self._entities()
        for _ in range(self._block_count(section)):
            dimension, tag, number, count = self._block_header(section)
            kind, width = _type(number)
            rows = section.take("int" if self.version == 4 else "size", count * (1 + width))
            rows = rows.reshape(count, 1 + width)
            if (dimension, tag) in entities or tag not in ghosts:
                entity = entities.get((dimension, tag), _Entity())
                self.elements.append(Elements(kind, rows[:, 0], rows[:, 1:], entity.physical))
                if len(entity.partitions) == 1:
                    self.partitions |= entity.partitions

    def _entities(self) -> tuple[dict[tuple[int, int], "_Entity"], set[int]]:
        """The entities by dimension and tag, and the tags of those that hold ghost cells."""
        entities, ghosts = {}, set()
        if section := self._only("Entities"):
            for dimension in np.repeat(range(4), section.take("size", 4)).tolist():
                tag = section.one("int")
                entities[dimension, tag] = _Entity(self._physical_tags(section, dimension))
        if section := self._only("PartitionedEntities"):
            self.partition_count = section.one("size")
            ghosts = set(section.take("int", 2 * section.one("size"))[::2].tolist())
            for dimension in np.repeat(range(4), section.take("size", 4)).tolist():
                tag, parent_dimension, parent = section.take("int", 3).tolist()
                partitions = set(section.take("int", section.one("size")).tolist())
                physical = self._physical_tags(section, dimension)
                physical |= entities.get((dimension, parent), _Entity()).physical
                # The interface between two partitions inherits tags that are not of its dimension.
                is_piece = parent_dimension == dimension
                entities[dimension, tag] = _Entity(physical if is_piece else set(), partitions)
        return entities, ghosts

    def _physical_tags(self, section: Section, dimension: int) -> set[int]:
        """Read the rest of an entity. A tag is negative where its group reverses the entity."""
        section.take("float", 6 if dimension or self.version == 4 else 3)
        tags = section.take("int", section.one("size"))
        if dimension:
            section.take("int", section.one("size"))
        return set(np.abs(tags).tolist())


@dataclass(frozen=True)
class _Entity:
    physical: set[int] = field(default_factory=set)
    partitions: set[int] = field(default_factory=set)


def _type(number: int) -> tuple[str, int]:
    if number not in TYPES:
        raise ValueError(
            f"it has elements of Gmsh's type {number}, which is not supported. Mesh it with "
            "triangles, quadrilaterals, tetrahedra, pyramids, prisms or hexahedra."
        )
    return TYPES[number]


def _nodes_2(section: Section) -> tuple[np.ndarray, np.ndarray]:
    count = section.count_line()
    if section.name == "Nodes":
        return section.tagged_rows(count, 3)
    tags, points = [], []
    for _ in range(count):
        tags.append(section.one("int"))
        points.append(section.take("float", 3))
        dimension, _ = section.take("int", 2)
        section.take("float", dimension % 3)  # only curves and surfaces have parameters
    return np.array(tags), np.array(points)


def _layout_2(section: Section, numbers: np.ndarray, count: int, version: float) -> np.ndarray:
    """For each element: its type, its tag, and where its labels start and how many there are."""
    values, place, left = numbers.data, 0, 0
    layout: list[int] = []
    try:
        for _ in range(count):
            if section.is_binary:  # a header stands before some elements of one type
                if not left:
                    number, left, labels = values[place], values[place + 1], values[place + 2]
                    place += 3
                start, left = place + 1, left - 1
            elif version < 2:
                number, start, labels = values[place + 1], place + 2, 3
            else:
                number, start, labels = values[place + 1], place + 3, values[place + 2]
            layout += number, values[place], start, labels
            place = start + labels + _type(number)[1]
    except IndexError:
        place = len(numbers) + 1
    if place != len(numbers):
        raise section.fault(f"holds {'less' if place > len(numbers) else 'more'} than it announces")
    return np.array(layout, np.int64).reshape(-1, 4).T
