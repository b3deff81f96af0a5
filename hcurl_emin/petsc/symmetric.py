"""A distributed symmetric matrix: the serial kernels within a rank, and PETSc between ranks."""

from copy import copy

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from hcurl_emin.petsc.events import setup_phase
from hcurl_emin.petsc.layout import Layout
from hcurl_emin.petsc.rows import Rows, places_in, summed
from hcurl_emin.sparse.csr import entry_rows
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import transpose
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system.system import NEGLIGIBLE


class DistributedSymmetric:
    """A, split into the couplings within each rank and those between ranks.

    It is made from this rank's rows, with global column numbers, and overwrites those arrays.

    Attributes
    ----------
    block : Symmetric
        The couplings among this rank's rows.
    border : ndarray
        This rank's rows that couple to another rank's.
    border_rows : Rows
        Those rows of A.
    remote : Rows
        The couplings between ranks, as a matrix on the ranks' borders alone.
    """

    def __init__(
        self, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, layout: Layout
    ) -> None:
        self.layout, self.entries, start, size = layout, len(data), layout.start, layout.owned
        outside = np.flatnonzero((indices < start) | (indices >= start + size))
        ghosts, ghost_of_entry = np.unique(indices[outside], return_inverse=True)
        halo, firsts = layout.halo(ghosts), np.searchsorted(outside, indptr)
        # A stored zero may lack its mirror image, so a row that others read counts as well.
        on_border = (np.diff(firsts) > 0) | (halo.reduce(np.ones(len(ghosts)), MPI.MAX) > 0)
        self.border = np.flatnonzero(on_border)
        borders = Layout.of(layout.comm, len(self.border))
        columns = halo.fetch(borders.start + np.cumsum(on_border) - 1)[ghost_of_entry]
        self.remote = Rows.of(firsts[np.append(self.border, size)], columns, data[outside], borders)
        whole = csr_array((data, indices, indptr), shape=(size, layout.total))[self.border]
        self.border_rows = Rows.of(whole.indptr, whole.indices, whole.data, layout)

        indices -= start
        indices[outside], data[outside] = 0, 0.0  # zeros are dropped, which saves a copy
        entries = data, indices.astype(np.int32, copy=False), indptr.astype(np.int32, copy=False)
        block = csr_array(entries, shape=(size, size))
        self.diagonal = block.diagonal()
        same, floor = np.arange(size, dtype=np.uint32), np.sqrt(NEGLIGIBLE * abs(self.diagonal))
        self.block = Symmetric(block, same, same, floor)
        self.block.diagonal = self.diagonal

    @classmethod
    def of(cls, A: Rows) -> "DistributedSymmetric":
        indptr, indices, data = A.global_arrays()
        return cls(indptr, indices, data.copy(), A.layout)

    @classmethod
    def from_petsc(cls, A: PETSc.Mat) -> "DistributedSymmetric":
        indptr, indices, data = A.getValuesCSR()
        return cls(indptr, indices, data, Layout.of(A.getComm().tompi4py(), len(indptr) - 1))

    def __len__(self) -> int:
        return self.layout.owned

    def absolute(self) -> "DistributedSymmetric":
        """|A|, for Galerkin products alone."""
        result = copy(self)
        result.block = self.block.map(np.abs)
        result.remote = self.remote.with_data(abs(self.remote.local.data))
        return result

    def galerkin(self, P: Rows, gradient: Gradient | None = None) -> Rows:
        """PᵀAP. If P is a gradient, giving it as one saves time.

        PETSc forms the part between ranks. Within a rank its product would take three times as
        long as the serial kernel, which reads one triangle and stores no AP.
        """
        with setup_phase(P.layout.comm, "Galerkin"):
            if gradient:
                within = self.block.on_gradients(gradient)
            else:
                within = self.block.galerkin(P.local, transpose(P.local))
            between = self.remote.matrix.ptap(P[self.border].matrix)
            in_order = Rows(transpose(within), P.columns, P.layout)  # it is symmetric
            del within
            total = summed(P.columns, in_order, P.layout, between)
            del between
        return Rows.of(*total, P.layout)

    def product_on_pattern(self, P: Rows) -> np.ndarray:
        """The values of AP at the entries of P."""
        values, own = self.block.product_on_pattern(P.local)[0], P[self.border]
        between = Rows.from_petsc(self.remote.matrix.matMult(own.matrix))
        columns, present = places_in(between.columns, own.global_arrays()[1])
        if present.any():
            rows = entry_rows(own.local)
            places = (P.local.indptr[self.border] - own.local.indptr[:-1])[rows] + np.arange(
                len(rows)
            )
            values[places[present]] += between.local[rows[present], columns[present]]
        return values
