"""Operations on long vectors. Each thread takes the part that its cache is likely to hold."""

from typing import Any

import numpy as np

from hcurl_emin._kernels import vectors
from hcurl_emin._parallel import over_rows

CACHE_LINE = 64


def dot(x: np.ndarray, y: np.ndarray) -> Any:
    return sum(over_rows(vectors.dot, len(x), len(x), x, y))


def norm(x: np.ndarray) -> float:
    parts = x.view(np.float64)
    return float(dot(parts, parts)) ** 0.5


def empty(rows: int, like: np.ndarray) -> np.ndarray:
    """A vector or a block like this one. Each row of a block starts at a cache line."""
    if like.ndim == 1:
        return np.empty(rows, like.dtype)
    size = rows * like.shape[1] * like.itemsize
    room = np.empty(size + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    return room[start : start + size].view(like.dtype).reshape(rows, like.shape[1])


def zeros_like(v: np.ndarray) -> np.ndarray:
    zeros = empty(len(v), v)
    zeros.fill(0)
    return zeros


def is_zero(x: np.ndarray) -> bool:
    """A few entries tell, unless it is."""
    return not (x[:: len(x) // 64 + 1].any() or x.any())


def gathered(v: np.ndarray, places: np.ndarray) -> np.ndarray:
    """v[places], without NumPy's conversion of the indices."""
    out = np.empty(len(places), v.dtype)
    over_rows(vectors.gather, len(out), len(out), np.ascontiguousarray(v), places, out)
    return out


def reciprocal(v: np.ndarray, share: float, scale: np.ndarray) -> np.ndarray:
    """1/v where |v| is above this share of the scale, and zero elsewhere."""
    out = np.empty_like(v)
    over_rows(vectors.reciprocal, len(v), len(v), v, share, scale, out)
    return out


def inverse_permutation(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    over_rows(vectors.invert, len(order), len(order), order, places)
    return places


def rotated(v: np.ndarray, rotation: complex) -> np.ndarray:
    """The real part of rotation·v. A real v stays as it is."""
    if v.dtype.kind != "c":
        return v
    out = np.empty(len(v))
    over_rows(vectors.real_part_of_multiple, len(v), len(v), complex(rotation), v, out)
    return out
