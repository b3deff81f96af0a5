"""Which rank owns which index, and reading and summing across ranks by PETSc's star forests."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from mpi4py.util.dtlib import from_numpy_dtype
from petsc4py import PETSc


@contextmanager
def on_all_ranks(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank the error that the lowest rank met in the body, which is rank-local."""
    error = None
    try:
        yield
    except Exception as raised:
        error = raised
    first = comm.allreduce(comm.size if error is None else comm.rank, MPI.MIN)
    if first < comm.size:
        shared = comm.bcast(error, root=first)
        raise error if error is not None and comm.rank == first else shared


@dataclass(frozen=True)
class Layout:
    """Rank r owns the indices from `starts[r]` up to `starts[r + 1]`."""

    comm: MPI.Comm
    starts: np.ndarray

    @classmethod
    def of(cls, comm: MPI.Comm, owned: int) -> "Layout":
        return cls(comm, np.cumsum([0, *comm.allgather(int(owned))]))

    @property
    def start(self) -> int:
        return int(self.starts[self.comm.rank])

    @property
    def owned(self) -> int:
        return int(self.starts[self.comm.rank + 1]) - self.start

    @property
    def range(self) -> tuple[int, int]:
        return self.start, self.start + self.owned

    @property
    def total(self) -> int:
        return int(self.starts[-1])

    @property
    def sizes(self) -> tuple[int, int]:
        return self.owned, self.total

    @property
    def active_ranks(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.starts))

    def on_fewer_ranks(self, least: int) -> "Layout":
        """Merge consecutive ranks' indices, until a rank has this many on average."""
        active, counts = self.active_ranks, np.zeros(self.comm.size, np.int64)
        wanted = min(max(self.total // least, 1), len(active))
        group = np.arange(len(active)) * wanted // max(len(active), 1)
        np.add.at(counts, active[np.searchsorted(group, group)], np.diff(self.starts)[active])
        return Layout(self.comm, np.append(0, np.cumsum(counts)))

    def owners(self, indices: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, indices, side="right") - 1

    def halo(self, indices: np.ndarray) -> "Halo":
        ranks = self.owners(indices)
        return Halo(self.comm, self.owned, ranks, indices - self.starts[ranks])


def numbered_on(comm: MPI.Comm, ranks: np.ndarray) -> tuple[np.ndarray, Layout]:
    """Global numbers for items that are to be owned by these ranks, and the layout of those."""
    counts = np.bincount(ranks, minlength=comm.size)
    totals, up_to_here = np.empty_like(counts), np.empty_like(counts)
    comm.Allreduce(counts, totals)
    comm.Scan(counts, up_to_here)
    layout = Layout(comm, np.append(0, np.cumsum(totals)))
    place_when_sorted = np.argsort(np.argsort(ranks, kind="stable"))
    return (layout.starts[:-1] + up_to_here - np.cumsum(counts))[ranks] + place_when_sorted, layout


class Halo:
    """The entries of a distributed array that this rank needs, its own among them or not.

    Entry k is at `places[k]` on rank `ranks[k]`. Every method is collective.
    """

    def __init__(self, comm: MPI.Comm, owned: int, ranks: np.ndarray, places: np.ndarray) -> None:
        self._comm, self._owned, self._ranks = comm, owned, ranks
        self._forest = PETSc.SF().create(comm)
        remote = np.column_stack([ranks, places]).astype(PETSc.IntType)
        self._forest.setGraph(owned, None, remote.ravel())

    def fetch(self, owned: np.ndarray) -> np.ndarray:
        """The needed entries, given those that this rank owns."""
        needed = np.empty(len(self._ranks), owned.dtype)
        arguments = from_numpy_dtype(owned.dtype), np.ascontiguousarray(owned), needed, MPI.REPLACE
        self._forest.bcastBegin(*arguments)
        self._forest.bcastEnd(*arguments)
        return needed

    def reduce(self, values: np.ndarray, operation: MPI.Op, initial: float = 0) -> np.ndarray:
        """For each owned entry, the sum, maximum or minimum of the ranks' values for it."""
        owned = np.full(self._owned, initial, float)  # PETSc reduces few types of integers
        arguments = MPI.DOUBLE, np.ascontiguousarray(values, float), owned, operation
        self._forest.reduceBegin(*arguments)
        self._forest.reduceEnd(*arguments)
        return owned.astype(values.dtype, copy=False)

    def fetch_rows(self, indptr: np.ndarray, *entries: np.ndarray) -> tuple[np.ndarray, ...]:
        """The needed rows of a distributed CSR matrix: their `indptr`, and each array's entries."""
        firsts, lengths = self.fetch(indptr[:-1]), self.fetch(np.diff(indptr))
        new_indptr = np.append(0, np.cumsum(lengths))
        places = np.repeat(firsts - new_indptr[:-1], lengths) + np.arange(new_indptr[-1])
        halo = Halo(self._comm, int(indptr[-1]), np.repeat(self._ranks, lengths), places)
        return new_indptr, *map(halo.fetch, entries)
