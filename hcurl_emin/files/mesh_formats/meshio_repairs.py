"""What meshio 5.3.5 lacks for ordinary files, put in place only while one is read."""

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any
from unittest.mock import patch

import numpy as np
from meshio._vtk_common import vtk_to_meshio_type

from hcurl_emin.files.content import CUT_SHORT, as_text
from hcurl_emin.files.mesh_formats.raw import rows_by_value

# Cells that its readers know, but that its tables lack: their dimension and number of nodes.
_MISSING_CELLS = {
    "pixel": (2, 4),
    "voxel": (3, 8),
    "triangle7": (2, 7),
    "quad6": (2, 6),
    "pyramid13": (3, 13),
    "wedge12": (3, 12),
    "wedge15": (3, 15),
    "hexahedron24": (3, 24),
    "penta_prism": (3, 10),
    "hexa_prism": (3, 12),
}


@contextmanager
def repaired_meshio() -> Iterator[None]:
    """Complete meshio's tables, and replace two of its functions."""
    tables: dict[str, dict] = {
        "meshio._mesh.topological_dimension": {k: v[0] for k, v in _MISSING_CELLS.items()},
        "meshio._common.num_nodes_per_cell": {k: v[1] for k, v in _MISSING_CELLS.items()},
        "meshio._vtk_common.vtk_to_meshio_type": {11: "voxel"},
        "meshio.vtk._vtk_42.vtk_to_numpy_dtype_name": {
            f"vtktype{name}": name for name in ("int32", "uint32", "int64", "uint64")
        },
    }
    with ExitStack() as stack:
        for table, entries in tables.items():
            stack.enter_context(patch.dict(table, entries))
        stack.enter_context(patch("meshio.vtk._vtk_42.translate_cells", _legacy_vtk_cells))
        stack.enter_context(patch("meshio.med._med._read_families", _med_families))
        yield


class _FileThatEnds(io.FileIO):
    _reads_at_end = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._reads_at_end = 0 if count else self._reads_at_end + 1
        if self._reads_at_end > 100:
            raise EOFError
        return count


@contextmanager
def opened_for(format_name: str, path: Path) -> Iterator[IO | str]:
    """What to give a reader. Those of Ansys and Tecplot would read a cut file's end forever."""
    if format_name not in ("ansys", "tecplot"):
        yield str(path)
        return
    with io.BufferedReader(_FileThatEnds(path)) as file:
        yield file if format_name == "ansys" else io.TextIOWrapper(file, "utf-8")


def plain_nastran(content: bytes) -> bytes:
    """Nastran's cards with the marks that meshio needs, and that Gmsh leaves out."""
    if not re.search(rb"(?m)^GRID", content) or not re.search(rb"(?m)^ENDDATA", content):
        raise ValueError(f"it lacks its GRID cards, or ENDDATA. {CUT_SHORT}")
    content = re.sub(rb"(?m)^ {8}(?= *\d)", b"+       ", content)  # a continued card
    return content if b"BEGIN BULK" in content else b"BEGIN BULK\n" + content


def _legacy_vtk_cells(numbers: np.ndarray, types: np.ndarray, data: dict) -> tuple[list, dict]:
    """Each cell states its number of nodes, which meshio would take from its type."""
    values, starts = numbers.astype(np.int64).data, [0]
    for _ in types:
        starts.append(starts[-1] + 1 + values[starts[-1]])
    if starts.pop() != len(numbers):
        raise ValueError("CELLS and CELL_TYPES differ in their number of cells")
    places, cells, kept = np.array(starts, int), [], []
    for number, own in rows_by_value(types):
        if number not in vtk_to_meshio_type:  # say so as meshio's other readers of VTK do
            print(f"File contains cells that meshio cannot handle (type {number}).")
            continue
        for size, rows in rows_by_value(numbers[places[own]]):
            nodes = numbers[places[own[rows], None] + 1 + np.arange(size)]
            cells.append((vtk_to_meshio_type[number], nodes))
            kept.append(own[rows])
    return cells, {name: [array[rows] for rows in kept] for name, array in data.items()}


def _med_families(families: Any) -> dict[int, list[str]]:
    """The groups of each family, whose names need not be ASCII."""
    return {
        int(family.attrs["NUM"]): [
            (as_text(name.tobytes().partition(b"\0")[0]) or "").strip()
            for name in (family["GRO/NOM"][()] if "GRO" in family else [])
        ]
        for family in families.values()
    }
