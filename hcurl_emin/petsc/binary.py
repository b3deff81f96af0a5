"""PETSc's binary files, as far as the process that starts the ranks needs them. No PETSc here."""

from pathlib import Path
from typing import Any

import numpy as np

from hcurl_emin.files.binary_formats import PETSC_MATRIX, PETSC_VECTOR
from hcurl_emin.files.content import path_and_choice


def stored_object(source: Path | str, kind: int) -> dict[str, Any] | None:
    """Where the real matrix or vector lies that `source` names, from the file's headers alone.

    The result is None for any other file, and for a choice that is wrong or open.
    """
    path, choice = path_and_choice(source)
    for width in (4, 8) if path.is_file() else ():
        kinds = _kinds(path, width)
        places = [k for k, each in enumerate(kinds) if each == kind and choice in ("", str(k))]
        if len(places) == 1:
            return {"path": str(path.resolve()), "kinds": kinds[: places[0] + 1], "width": width}
    return None


def _kinds(path: Path, width: int) -> list[int]:
    """Those of a file's objects, if it holds real ones with integers of this many bytes."""
    kinds, offset, size = [], 0, path.stat().st_size
    while offset + 2 * width <= size:
        kind, rows, *rest = np.fromfile(path, f">i{width}", 4, offset=offset).tolist()
        if kind == PETSC_VECTOR and rows >= 0:
            offset += 2 * width + 8 * rows
        elif kind == PETSC_MATRIX and len(rest) == 2 and min(rows, *rest) >= 0:
            offset += (4 + rows + rest[1]) * width + 8 * rest[1]
        else:
            break
        kinds.append(kind)
    return kinds if offset == size else []
