"""Between SciPy's CSR matrices and the kernels' tuples of arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.threads import blocks, side_by_side
from hcurl_emin.kernels.common import FULL, Csr

MOST_ENTRIES = np.iinfo(np.int32).max


def as_csr(matrix: Any, dtype: Any = np.float64) -> csr_array:
    """Any matrix in the form that the kernels take. Arrays that already fit are shared."""
    M = csr_array(matrix, dtype=dtype)
    if M.nnz > MOST_ENTRIES:
        raise ValueError(f"A matrix has {M.nnz:,} entries; at most {MOST_ENTRIES:,} are supported.")
    data = np.require(M.data, requirements=["C", "W"])
    indices, indptr = (np.require(part, np.int32, ["C", "W"]) for part in (M.indices, M.indptr))
    M = csr_array((data, indices, indptr), shape=M.shape)
    if not M.has_canonical_format:
        M = M.copy()
        M.sum_duplicates()
    return M


def arrays(M: csr_array) -> Csr:
    return M.indptr.view(np.uint32), M.indices.view(np.uint32), M.data


def with_data(M: csr_array, data: np.ndarray) -> csr_array:
    """Other values on the pattern of M."""
    return csr_array((data, M.indices, M.indptr), shape=M.shape)


def entry_rows(M: csr_array) -> np.ndarray:
    """The row of each stored entry."""
    return np.repeat(np.arange(M.shape[0], dtype=np.int32), np.diff(M.indptr))


def only_entries(M: csr_array, kept: np.ndarray) -> csr_array:
    """M with those of its stored entries that `kept` marks."""
    places = np.flatnonzero(kept)
    indptr = np.searchsorted(places, M.indptr).astype(np.int32)
    return csr_array((M.data.take(places), M.indices.take(places), indptr), shape=M.shape)


def column_of_largest(M: csr_array) -> np.ndarray:
    """The column of each row's largest entry, and -1 for an empty row."""
    rows, largest = entry_rows(M), np.full(M.shape[0], -np.inf)
    np.maximum.at(largest, rows, M.data)
    places, columns = np.flatnonzero(M.data == largest[rows]), np.full(M.shape[0], -1, np.int32)
    distinct, first = np.unique(rows[places], return_index=True)
    columns[distinct] = M.indices[places[first]]
    return columns


def build_rows(
    kernel: Callable[..., int],
    shape: tuple[int, int],
    room: float,
    *arguments: Any,
    work: int = 0,
    pattern_only: bool = False,
) -> csr_array:
    """The matrix whose rows `kernel(start, stop, out, first, limit, *arguments)` writes.

    `room` is a generous guess at its number of entries, doubled until it suffices. Pages that are
    never written cost nothing, and a guess saves the pass that would count. Give `work` if the
    kernel reads far more entries than it writes, and `pattern_only` if it writes no values.
    """
    ranges = blocks(shape[0], max(int(room), work))
    share = min(int(room) // len(ranges) + 1024, MOST_ENTRIES // len(ranges))
    indptr = np.zeros(shape[0] + 1, np.uint32)
    indices, data = np.empty(share * len(ranges), np.uint32), np.empty(share * len(ranges))
    out = indptr, indices, data
    ends = side_by_side(
        [
            partial(kernel, *rows, out, block * share, (block + 1) * share, *arguments)
            for block, rows in enumerate(ranges)
        ]
    )
    if FULL in ends:
        if room > MOST_ENTRIES:
            raise ValueError(f"A coarse matrix would have over {MOST_ENTRIES:,} entries.")
        del out, indices, data
        room = 2 * room + 1024
        return build_rows(kernel, shape, room, *arguments, work=work, pattern_only=pattern_only)
    written: list[np.ndarray] = [indices] if pattern_only else [data, indices]
    filled = ends[0]
    for block in range(1, len(ranges)):
        (start, stop), first, end = ranges[block], block * share, ends[block]
        side_by_side([partial(_move, part, first, end, filled) for part in written])
        indptr[start + 1 : stop + 1] -= first - filled
        filled += end - first
    for part in (indices, data):
        part.resize(filled, refcheck=False)
    return csr_array((data, indices.view(np.int32), indptr.view(np.int32)), shape=shape)


def _move(array: np.ndarray, first: int, end: int, target: int) -> None:
    array[target : target + end - first] = array[first:end]
