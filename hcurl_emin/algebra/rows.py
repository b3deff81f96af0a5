"""Building a sparse matrix row by row, on several threads, without counting its entries first."""

from collections.abc import Callable
from copy import copy
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.csr import MOST_ENTRIES, from_arrays
from hcurl_emin.algebra.threads import blocks, pieces, shared_out, side_by_side
from hcurl_emin.kernels.common import FULL


class _Entries:
    """Those of the rows from `start` to `stop`. Pages that are never written cost nothing."""

    def __init__(self, start: int, room: float, pattern_only: bool) -> None:
        self.start = self.stop = start
        self.count, self._pattern_only = 0, pattern_only
        self._allocate(room)

    def _allocate(self, room: float) -> None:
        size = min(int(room) + 1024, MOST_ENTRIES)
        self.indices, self.data = np.empty(size, np.uint32), np.empty(size)

    def make_room(self, room: int) -> None:
        if len(self.data) == MOST_ENTRIES:
            raise ValueError(f"A coarse matrix would have over {MOST_ENTRIES:,} entries.")
        before = copy(self)
        self._allocate(room)
        self.take(before, 0, 0, self.count)

    def take(self, other: "_Entries", first: int, place: int, count: int) -> None:
        """Copy so many of the other's entries, from its `first` on, to this place."""
        self.indices[place : place + count] = other.indices[first : first + count]
        if not self._pattern_only:
            self.data[place : place + count] = other.data[first : first + count]


def build_rows(
    kernel: Callable[..., int],
    shape: tuple[int, int],
    room: float,
    *arguments: Any,
    work: int = 0,
    pattern_only: bool = False,
) -> csr_array:
    """The matrix whose rows `kernel(start, stop, out, first, limit, *arguments)` writes.

    `room` is a generous guess at its number of entries, doubled until it suffices. Give `work` if
    the kernel reads far more entries than it writes, and `pattern_only` if it writes no values.
    """
    indptr, front = np.zeros(shape[0] + 1, np.uint32), _Entries(0, room, pattern_only)

    def write(start: int, stop: int) -> _Entries:
        """In place if all earlier rows are, and else apart."""
        share = 2 * room * (stop - start) / max(shape[0], 1)
        own = front if start == front.stop else _Entries(start, share, pattern_only)
        while True:
            out = indptr, own.indices, own.data
            count = kernel(start, stop, out, own.count, len(own.data), *arguments)
            if count != FULL:
                own.count, own.stop = count, stop
                return own
            own.make_room(2 * len(own.data))

    ranges = pieces(shape[0], max(int(room), work))
    parts = shared_out([partial(write, *rows) for rows in ranges])
    if apart := [part for part in parts if part is not front]:
        _append(front, apart, indptr)
    for array in front.indices, front.data:
        array.resize(front.count, refcheck=False)
    return from_arrays((indptr, front.indices, front.data), shape)


def _append(front: _Entries, parts: list[_Entries], indptr: np.ndarray) -> None:
    offsets = list(accumulate((part.count for part in parts), initial=front.count))
    while offsets[-1] > len(front.data):
        front.make_room(offsets[-1])

    def move(start: int, stop: int) -> None:
        """Of the entries that follow the front's."""
        for part, offset in zip(parts, offsets, strict=False):
            first = max(front.count + start, offset)
            end = min(front.count + stop, offset + part.count)
            if first < end:
                front.take(part, first - offset, first, end - first)

    added = offsets[-1] - front.count
    side_by_side([partial(move, *entries) for entries in blocks(added, 2 * added)])
    for part, offset in zip(parts, offsets, strict=False):
        indptr[part.start + 1 : part.stop + 1] += offset
    front.count = offsets[-1]
