"""Building a sparse matrix row by row, on several threads, without counting its entries first."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.common import FULL
from hcurl_emin._kernels.layout import DROPPED, renumbered_rows
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import MOST_ENTRIES, arrays, from_arrays


def build_rows(
    kernel: Callable[..., int],
    shape: tuple[int, int],
    room: float,
    *arguments: Any,
    work: int = 0,
    dtype: Any = np.float64,
    pattern_only: bool = False,
) -> csr_array:
    """The matrix whose rows `kernel(start, stop, out, *arguments)` writes.

    `room` is a generous guess at its number of entries, since pages that are never written cost
    nothing. Give `work` if the kernel reads far more entries than it writes, and `pattern_only` if
    it writes no values.
    """
    indptr = np.zeros(shape[0] + 1, np.uint32)

    def write(start: int, stop: int) -> tuple[slice, int, np.ndarray, np.ndarray]:
        size = min(int(room) + 1024, MOST_ENTRIES)
        while True:
            out = indptr, np.empty(size, np.uint32), np.empty(size, dtype)
            if (count := kernel(start, stop, out, *arguments)) != FULL:
                return slice(start + 1, stop + 1), count, *out[1:]
            _check_size(size + 1)
            size = min(2 * size, MOST_ENTRIES)

    (_, filled, indices, data), *others = over_rows(write, shape[0], max(int(room), work))
    total = filled + sum(count for _, count, _, _ in others)
    _check_size(total)
    for array in indices, data:
        array.resize(total, refcheck=False)
    for rows, count, more_indices, more_data in others:
        indptr[rows] += filled
        over_rows(_copy, count, count, more_indices, indices[filled:])
        if not pattern_only:
            over_rows(_copy, count, count, more_data, data[filled:])
        filled += count
    return from_arrays((indptr, indices, data), shape)


def submatrix(M: csr_array, rows: np.ndarray, columns: np.ndarray) -> csr_array:
    """M[rows][:, columns] for distinct rows and columns. A row's entries keep their order."""
    places = np.full(M.shape[1], DROPPED)
    places[columns] = np.arange(len(columns))
    arguments = arrays(M), rows.astype(np.uint32), places
    return build_rows(renumbered_rows, (len(rows), len(columns)), M.nnz, *arguments, dtype=M.dtype)


def _copy(start: int, stop: int, source: np.ndarray, target: np.ndarray) -> None:
    target[start:stop] = source[start:stop]


def _check_size(entries: int) -> None:
    if entries > MOST_ENTRIES:
        raise ValueError(f"A coarse matrix would have over {MOST_ENTRIES:,} entries.")
