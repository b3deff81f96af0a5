"""The split Hiptmair smoother across ranks. The sweeps are the serial kernels'."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from hcurl_emin.petsc.events import event
from hcurl_emin.petsc.layout import numbered_on
from hcurl_emin.petsc.level import DistributedLevel
from hcurl_emin.petsc.rows import Rows
from hcurl_emin.petsc.symmetric import DistributedSymmetric
from hcurl_emin.relaxation.hiptmair import chebyshev_weights


class Smoother:
    """Gradients and then edges before the coarse correction, and the reverse after it."""

    def __init__(self, level: DistributedLevel, sweeps: int) -> None:
        self._G, self._weights = level.G, chebyshev_weights(sweeps)
        self._edges = HybridGaussSeidel(level.edges, level.relaxed_edges)
        self._nodes = HybridGaussSeidel(level.nodes, level.relaxed_nodes)
        is_split = level.edges.remote.layout.total > 0
        self._interface = Interface(level.edges, level.relaxed_edges) if is_split else None
        self._potential, self._residual = level.G.createVecs()
        self._divergence = self._potential.duplicate()

    def presmooth(self, b: PETSc.Vec, x: PETSc.Vec) -> PETSc.Vec:
        """Set x, and return its residual."""
        with event("Smooth"):
            self._G.mult(self._potential_of(b), x)
            self._relax_edges(x, b)
        return self._residual

    def postsmooth(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Improve x by the adjoint of `presmooth`."""
        with event("Smooth"):
            self._relax_edges(x, b)
            self._G.multAdd(self._potential_of(self._residual), x, x)

    def _relax_edges(self, x: PETSc.Vec, b: PETSc.Vec) -> None:
        if self._interface:
            self._interface.relax(x, b)
        self._edges.relax(x, b, self._weights, self._residual)
        if self._interface:
            self._interface.relax_residual(x, self._residual)

    def _potential_of(self, r: PETSc.Vec) -> PETSc.Vec:
        self._G.multTranspose(r, self._divergence)
        self._nodes.solve(self._divergence, self._potential)
        return self._potential


class HybridGaussSeidel:
    """Symmetric Gauss-Seidel within each rank, and Jacobi between ranks.

    The sizes of a row's couplings to other ranks are added to its diagonal, as they would be if A
    had a unit diagonal. With this ℓ1 term the sweeps converge on any partition. `relaxed` marks
    the rows that hold more than rounding.
    """

    def __init__(self, A: DistributedSymmetric, relaxed: np.ndarray) -> None:
        remote, border, size = A.remote, A.border, np.sqrt(abs(A.diagonal))
        scale = np.divide(1.0, size, out=np.zeros_like(size), where=relaxed)[border]
        added = (relaxed * size)[border] * (abs(remote.local) @ remote.halo.fetch(scale))
        self._block, self._border, diagonal = copy(A.block), border, A.diagonal.copy()
        diagonal[border] += added
        self._block.diagonal = diagonal
        self._inverse = np.divide(1.0, diagonal, out=np.zeros_like(size), where=relaxed)

        # The ranks' blocks less A, which is zero off the borders.
        rows = np.arange(len(border), dtype=np.int32)
        lumped = csr_array((added, (rows, rows + remote.owned.start)), remote.local.shape)
        self._defect = Rows(lumped - remote.local, remote.columns, remote.layout).matrix
        self._on_border, self._product = self._defect.createVecs()

    def relax(self, x: PETSc.Vec, b: PETSc.Vec, weights: Sequence[float], r: PETSc.Vec) -> None:
        """A sweep for each weight. Sets r = b - Ax too, without a product with A."""
        b.copy(r)
        values, rhs, border = x.array, r.array, self._border
        rhs[border] += (before := self._defect_times(values))
        residual = self._block.relax(self._inverse, values, rhs, weights)
        residual[border] += self._defect_times(values) - before
        r.array = residual

    def _defect_times(self, values: np.ndarray) -> np.ndarray:
        self._on_border.array = values[self._border]
        self._defect.mult(self._on_border, self._product)
        return self._product.array.copy()

    def solve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """One sweep from zero, which needs no message."""
        x.zeroEntries()
        self._block.relax(self._inverse, x.array, b.array, [1.0])


class Interface:
    """A sweep on the edges at which ranks meet, with both sides of an interface on one rank.

    The ℓ1 term slows the hybrid sweep on just these edges. On DOLFINx's cube this sweep takes the
    iterations on eight ranks from 19 to 13, where one rank needs 12.
    """

    def __init__(self, A: DistributedSymmetric, relaxed: np.ndarray) -> None:
        rows = A.border[relaxed[A.border]]
        whole = A.border_rows[np.flatnonzero(relaxed[A.border])]
        # Each row goes to the last rank that it couples to. It has an entry, on the diagonal.
        last_columns = whole.columns[whole.local.indices[whole.local.indptr[1:] - 1]]
        numbers, layout = numbered_on(A.layout.comm, A.layout.owners(last_columns))
        indptr = np.searchsorted(rows, np.arange(len(A) + 1))
        spread = Rows.of(indptr, numbers, np.ones(len(rows)), layout)
        self._spread = spread.matrix
        # A product keeps its factors and its work space, and a copy of it does not.
        self._minus_rows = spread[rows].matrix.transpose(PETSc.Mat()).matMult(whole.matrix).copy()
        inner = self._minus_rows.matMult(self._spread)
        self._minus_rows.scale(-1.0)
        self._sweep = HybridGaussSeidel(
            DistributedSymmetric.from_petsc(inner), np.ones(layout.owned, np.bool_)
        )
        self._r, self._change = inner.createVecs()

    def relax(self, x: PETSc.Vec, b: PETSc.Vec) -> None:
        """Improve x."""
        self._spread.multTranspose(b, self._r)
        self._minus_rows.multAdd(x, self._r, self._r)
        self._correct(x)

    def relax_residual(self, x: PETSc.Vec, r: PETSc.Vec) -> None:
        """Improve x, given its residual, and keep that up to date."""
        self._spread.multTranspose(r, self._r)
        self._correct(x)
        self._minus_rows.multTransposeAdd(self._change, r, r)

    def _correct(self, x: PETSc.Vec) -> None:
        self._sweep.solve(self._r, self._change)
        self._spread.multAdd(self._change, x, x)
