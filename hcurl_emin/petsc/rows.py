"""A rank's rows of a distributed matrix, as the SciPy matrix that the serial kernels take."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from hcurl_emin._kernels.common import Csr
from hcurl_emin._kernels.rank_rows import merge_rows, split_rows
from hcurl_emin.petsc.layout import Halo, Layout
from hcurl_emin.sparse.csr import arrays, with_data


@dataclass(frozen=True)
class Rows:
    """`local` has only the columns that this rank needs. `columns` are their global numbers."""

    local: csr_array
    columns: np.ndarray  # ascending
    layout: Layout  # of the columns

    @classmethod
    def of(
        cls, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, layout: Layout
    ) -> "Rows":
        """From global column numbers. All owned columns are kept, whether they are used or not."""
        start, stop = layout.range
        outside = np.flatnonzero((indices < start) | (indices >= stop))
        ghosts = np.unique(indices[outside]).astype(np.int64)
        before = int(np.searchsorted(ghosts, start))
        columns = np.concatenate([ghosts[:before], np.arange(start, stop), ghosts[before:]])
        places = (indices - (start - before)).astype(np.int32, copy=False)
        places[outside] = np.searchsorted(columns, indices[outside])
        entries = data, places, indptr.astype(np.int32, copy=False)
        return cls(csr_array(entries, shape=(len(indptr) - 1, len(columns))), columns, layout)

    @classmethod
    def from_petsc(cls, M: PETSc.Mat) -> "Rows":
        layout = Layout(M.getComm().tompi4py(), M.getOwnershipRangesColumn().astype(np.int64))
        indptr, indices, data = M.getValuesCSR()
        return cls.of(indptr, indices, data, layout)

    @cached_property
    def matrix(self) -> PETSc.Mat:
        """The distributed matrix. The first reading is collective."""
        # Splitting the rows here is quicker than letting PETSc insert them, and saves a copy.
        (rows, _), comm = self.local.shape, self.layout.comm
        parts = _empty(rows, self.local.nnz), _empty(rows, self.local.nnz)
        split_rows(arrays(self.local), self.columns, *self.layout.range, *parts)
        block, rest = map(_trimmed, parts)
        sizes, csr = ((rows, None), self.layout.sizes), (block, rest) if comm.size > 1 else block
        return PETSc.Mat().createAIJWithArrays(sizes, csr, comm=comm)

    @cached_property
    def halo(self) -> Halo:
        """Of the columns."""
        return self.layout.halo(self.columns)

    @property
    def owned(self) -> slice:
        """The local columns that this rank owns, if all of those are kept."""
        first = int(np.searchsorted(self.columns, self.layout.start))
        return slice(first, first + self.layout.owned)

    def global_arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        indices = self.columns.astype(PETSc.IntType).take(self.local.indices)
        return self.local.indptr, indices, self.local.data

    def with_data(self, data: np.ndarray) -> "Rows":
        return replace(self, local=with_data(self.local, data))

    def __getitem__(self, rows: np.ndarray) -> "Rows":
        return replace(self, local=self.local[rows])

    def fetched(self, halo: Halo) -> "Rows":
        """The rows of the distributed matrix that the halo names."""
        indptr, indices, data = halo.fetch_rows(*self.global_arrays())
        return Rows.of(indptr, indices, data, self.layout)

    def column_squares(self, weights: np.ndarray) -> np.ndarray:
        """The owned part of the diagonal of Mᵀ·diag(weights)·M."""
        return self.halo.reduce(with_data(self.local, self.local.data**2).T @ weights, MPI.SUM)


def summed(numbers: np.ndarray, given: Rows, layout: Layout, more: PETSc.Mat | None = None) -> Csr:
    """This rank's rows, with global columns, of the sum of all ranks' given rows and `more`.

    `numbers` are the given rows' global numbers in the layout, and their entries are sorted.
    Entries that cancel stay, as zeros.
    """
    is_own = (numbers >= layout.range[0]) & (numbers < layout.range[1])
    own, leaving = np.flatnonzero(is_own), np.flatnonzero(~is_own)
    places = Rows.of(np.arange(len(leaving) + 1), numbers[leaving], np.ones(len(leaving)), layout)
    others = places.matrix.transpose(PETSc.Mat()).matMult(given[leaving].matrix)
    if more:
        others.axpy(1.0, more, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    source, arrived = np.full(layout.owned, -1), others.getValuesCSR()
    source[numbers[own] - layout.start] = own
    total = _empty(layout.owned, given.local.nnz + len(arrived[2]))
    merge_rows(arrays(given.local), given.columns, source, arrived, total)
    return _trimmed(total)


def _empty(rows: int, room: int) -> Csr:
    """Pages that are never written cost nothing."""
    return np.zeros(rows + 1, PETSc.IntType), np.empty(room, PETSc.IntType), np.empty(room)


def _trimmed(M: Csr) -> Csr:
    for array in M[1:]:
        array.resize(M[0][-1], refcheck=False)
    return M


def places_in(ascending: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each wanted number stands in an ascending array, and whether it is there at all."""
    places = np.searchsorted(ascending, wanted)
    return places, np.append(ascending, -1)[places] == wanted
