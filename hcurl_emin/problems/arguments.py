"""Checks of the vectors, tensors and sets of cells that describe a problem on a mesh."""

from numbers import Real
from typing import Any

import numpy as np

from hcurl_emin.fem.assembly import ASYMMETRY
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.validation import SettingError


def finite(name: str, value: Any) -> float:
    """A finite number of either sign."""
    if not isinstance(value, Real) or isinstance(value, bool) or not np.isfinite(float(value)):
        raise SettingError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def vector(name: str, value: Any, size: int) -> np.ndarray:
    """An array of `size` finite numbers."""
    components = _numbers(value)
    if components is None or components.shape != (size,):
        raise SettingError(f"{name} must be {size} finite numbers, not {value!r}.")
    return components


def tensor(name: str, value: Any, size: int, *, definite: bool) -> np.ndarray:
    """A symmetric matrix without negative eigenvalues, from its rows or from its diagonal."""
    entries = _numbers(value)
    if entries is None or entries.shape not in ((size,), (size, size)):
        raise SettingError(
            f"{name} must be a number, the {size} numbers of a diagonal, or {size} rows of "
            f"{size} numbers, not {value!r}."
        )
    matrix = np.diag(entries) if entries.ndim == 1 else entries
    rounding = ASYMMETRY * abs(matrix).max()
    if abs(matrix - matrix.T).max() > rounding:
        raise SettingError(f"{name} must be symmetric, which {value!r} is not.")
    least = np.linalg.eigvalsh(matrix)[0]
    if least <= 0 if definite else least < -rounding:
        raise SettingError(
            f"The eigenvalues of {name} must be {'above 0' if definite else '0 or more'}, "
            f"but one is {least:g}."
        )
    return matrix


def cell_numbers(mesh: Mesh, name: str, cells: Any) -> np.ndarray:
    """The distinct numbers of cells that are given by number, or by a boolean for each cell."""
    given = np.asarray(cells)
    if given.dtype == bool and given.shape == (mesh.cell_count,):
        return np.flatnonzero(given)
    numbered = given.dtype.kind in "iu" and ((given >= 0) & (given < mesh.cell_count)).all()
    if given.ndim != 1 or (given.size and not numbered):
        raise SettingError(
            f"{name} must be cell numbers from 0 to {mesh.cell_count - 1}, or a boolean for each "
            "cell."
        )
    return np.unique(given).astype(int)


def in_space(vectors: np.ndarray) -> np.ndarray:
    """Rows of three: a 2D vector lies in the xy plane, and the curl of one points along z."""
    width = vectors.shape[1]
    return np.pad(vectors, [(0, 0), (2, 0) if width == 1 else (0, 3 - width)])


def _numbers(value: Any) -> np.ndarray | None:
    try:
        entries = np.array(value, dtype=float)
    except (TypeError, ValueError):
        return None
    return entries if np.isfinite(entries).all() else None
