"""A distributed symmetric matrix: the serial kernels within a rank, and PETSc between ranks."""

from copy import copy

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from hcurl_emin.petsc.events import event
from hcurl_emin.petsc.layout import Layout
from hcurl_emin.petsc.rows import Rows, places_in, summed
from hcurl_emin.sparse.csr import entry_rows
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import transpose
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system.system import NEGLIGIBLE


class DistributedSymmetric:
    """`block` holds the couplings among this rank's rows, and `remote` those to other ranks'.

    `border` has the whole of each row that has a remote coupling, and nothing in the other rows.
    """

    def __init__(self, matrix: PETSc.Mat) -> None:
        self.matrix, self.diagonal = matrix, matrix.getDiagonal().array.copy()
        self.layout = Layout(matrix.getComm().tompi4py(), matrix.getOwnershipRanges().astype(int))
        size, (indptr, indices, data) = self.layout.owned, matrix.getValuesCSR()
        self.entries = len(data)
        start, lengths = self.layout.start, np.diff(indptr)

        def part(places: np.ndarray) -> Rows:
            entries = np.searchsorted(places, indptr), indices[places], data[places]
            return Rows.of(*entries, self.layout)

        outside = np.flatnonzero((indices < start) | (indices >= start + size))
        self.remote = part(outside)
        self.on_border = np.diff(self.remote.local.indptr) > 0
        self.border = part(np.flatnonzero(np.repeat(self.on_border, lengths)))

        indices -= start
        indices[outside], data[outside] = 0, 0.0  # zeros are dropped, which saves a copy
        entries = data, indices.astype(np.int32, copy=False), indptr.astype(np.int32, copy=False)
        same, floor = np.arange(size, dtype=np.uint32), np.sqrt(NEGLIGIBLE * abs(self.diagonal))
        self.block = Symmetric(csr_array(entries, shape=(size, size)), same, same, floor)
        self.block.diagonal = self.diagonal

    def absolute(self) -> "DistributedSymmetric":
        """|A|, for Galerkin products alone."""
        result = copy(self)
        result.block = self.block.map(np.abs)
        result.remote = self.remote.with_data(abs(self.remote.local.data))
        return result

    def galerkin(self, P: Rows, gradient: Gradient | None = None) -> PETSc.Mat:
        """PᵀAP. If P is a gradient, giving it as one saves time.

        PETSc forms the part between ranks and the sum. Within a rank, its product would take three
        times as long as the serial kernel, which reads one triangle and stores no AP.
        """
        with event("Galerkin"):
            if gradient:
                within = self.block.on_gradients(gradient)
            else:
                within = self.block.galerkin(P.local, transpose(P.local))
            between = Rows.from_petsc(self.remote.matrix.ptap(P.only_rows(self.on_border).matrix))
            own = P.columns.astype(PETSc.IntType)
            rows = (
                own.take(entry_rows(within)),
                entry_rows(between.local) + own.dtype.type(P.layout.start),
            )
            columns = own.take(within.indices), between.global_arrays()[1]
            values = within.data, between.local.data
            i, j, entries = map(np.concatenate, (rows, columns, values))
            return summed(i, j, entries, P.layout)

    def product_on_pattern(self, P: Rows) -> np.ndarray:
        """The values of AP at the entries of P."""
        values, remote = self.block.product_on_pattern(P.local)[0], self.remote.local
        used, columns = np.unique(remote.indices, return_inverse=True)
        halo = self.layout.halo(self.remote.columns[used])
        indptr, indices, data = halo.fetch_rows(*P.global_arrays())
        places, present = places_in(P.columns, indices)
        bordering = np.repeat(self.on_border, np.diff(P.local.indptr))
        if present.any() and bordering.any():
            entries = data * present, places * present, indptr
            ghost_rows = csr_array(entries, shape=(len(used), len(P.columns)))
            couplings = csr_array((remote.data, columns, remote.indptr), (len(self), len(used)))
            wanted = entry_rows(P.local)[bordering], P.local.indices[bordering]
            values[bordering] += (couplings @ ghost_rows)[wanted]
        return values

    def __len__(self) -> int:
        return self.layout.owned
