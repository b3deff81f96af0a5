"""Building a sparse matrix row by row, on several threads, without counting its entries first.

Rows go to their place if all earlier ones are there. The others wait in their thread's draft.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import accumulate
from threading import get_ident
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.common import FULL
from hcurl_emin._parallel.threads import blocks, pieces, shared_out, side_by_side
from hcurl_emin.sparse.csr import MOST_ENTRIES, from_arrays


class _Entries:
    """Room for entries, of which `count` is taken. Pages that are never written cost nothing."""

    def __init__(self) -> None:
        self.indices, self.data, self.count = np.empty(0, np.uint32), np.empty(0), 0

    def expect(self, room: float) -> None:
        size = min(int(room) + 1024, MOST_ENTRIES)
        if size > len(self.data):
            indices, data = self.indices[: self.count], self.data[: self.count]
            self.indices, self.data = np.empty(size, np.uint32), np.empty(size)
            self.indices[: self.count], self.data[: self.count] = indices, data

    def double(self) -> None:
        if len(self.data) == MOST_ENTRIES:
            raise ValueError(f"A coarse matrix would have over {MOST_ENTRIES:,} entries.")
        self.expect(2 * len(self.data))


class _Part(NamedTuple):
    """The rows from `start` to `stop`, whose entries lie in `home` from `first` to `end`."""

    start: int
    stop: int
    home: _Entries
    first: int
    end: int


_drafts = ContextVar[dict[int, _Entries]]("drafts")


@contextmanager
def reusing_drafts() -> Iterator[None]:
    """For many matrices in a row: touching fresh memory costs more than copying a draft does."""
    token = _drafts.set(defaultdict(_Entries))
    try:
        yield
    finally:
        _drafts.reset(token)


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
    indptr, result, rows_in_place = np.zeros(shape[0] + 1, np.uint32), _Entries(), 0
    result.expect(room)
    drafts = _drafts.get(defaultdict(_Entries))
    for draft in drafts.values():
        draft.count = 0

    def write(start: int, stop: int) -> _Part:
        nonlocal rows_in_place
        home = result if start == rows_in_place else drafts[get_ident()]
        if home is not result:
            home.expect(2 * room * (stop - start) / shape[0])
        first = home.count
        while True:
            out = indptr, home.indices, home.data
            if (end := kernel(start, stop, out, first, len(home.data), *arguments)) != FULL:
                break
            home.double()
        home.count = end
        if home is result:
            rows_in_place = stop
        return _Part(start, stop, home, first, end)

    ranges = pieces(shape[0], max(int(room), work))
    parts = shared_out([partial(write, *rows) for rows in ranges])
    if drafted := [part for part in parts if part.home is not result]:
        _append(result, drafted, indptr, pattern_only)
    for array in result.indices, result.data:
        array.resize(result.count, refcheck=False)
    return from_arrays((indptr, result.indices, result.data), shape)


def _append(result: _Entries, parts: list[_Part], indptr: np.ndarray, pattern_only: bool) -> None:
    places = list(accumulate((part.end - part.first for part in parts), initial=result.count))
    while places[-1] > len(result.data):
        result.double()

    def move(start: int, stop: int) -> None:
        """Of the entries that follow those in place."""
        for part, place, next_place in zip(parts, places, places[1:], strict=False):
            first, end = max(result.count + start, place), min(result.count + stop, next_place)
            if first < end:
                source = slice(first - place + part.first, end - place + part.first)
                result.indices[first:end] = part.home.indices[source]
                if not pattern_only:
                    result.data[first:end] = part.home.data[source]

    added = places[-1] - result.count
    side_by_side([partial(move, *entries) for entries in blocks(added, 2 * added)])
    for part, place in zip(parts, places, strict=False):
        indptr.view(np.int32)[part.start + 1 : part.stop + 1] += place - part.first
    result.count = places[-1]
