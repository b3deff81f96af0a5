"""The cycle on PETSc's vectors, and the coarsest solve."""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin.multigrid.cycle import VCycle
from hcurl_emin.petsc.events import event, setup_phase
from hcurl_emin.petsc.level import DistributedLevel
from hcurl_emin.petsc.rows import Rows
from hcurl_emin.petsc.smoother import Smoother

# One rank has all rows, so that its block is the whole matrix.
COARSE_OPTIONS = {
    "ksp_type": "preonly",
    "pc_type": "bjacobi",
    "sub_pc_type": "cholesky",
    "sub_pc_factor_mat_ordering_type": "nd",
    "sub_pc_factor_zeropivot": 0.0,
}


class CoarseSolve:
    """PETSc's Cholesky of A + δ on one rank, with A scaled to a unit diagonal.

    If A is singular, the solve is (A + δ)⁻¹ A (A + δ)⁻¹, which stays bounded.
    """

    def __init__(self, level: DistributedLevel, prefix: str) -> None:
        layout, scale = level.edges.layout, np.sqrt(level.inverse_of(level.magnitude))
        places = np.arange(layout.owned + 1)
        on_one_rank = layout.on_fewer_ranks(layout.total)
        self._gather = Rows.of(places, layout.start + places[:-1], scale, on_one_rank).matrix
        self._A = level.A.ptap(self._gather)
        unrelaxed = level.comm.allreduce(not level.relaxed_edges.all(), MPI.LOR)
        self._is_singular = level.is_singular or unrelaxed
        shifted = self._A.copy()
        shifted.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        shifted.shift(min(1e4 * level.noise, 1e-4) if self._is_singular else level.noise)
        self._b, self._x = self._A.createVecs()

        self.ksp = PETSc.KSP().create(level.comm)
        self.ksp.setOptionsPrefix(prefix)
        self.ksp.setOperators(shifted)
        options = PETSc.Options(prefix)
        defaults = {name: value for name, value in COARSE_OPTIONS.items() if name not in options}
        for name, value in defaults.items():
            options[name] = value
        self.ksp.setFromOptions()
        self.ksp.setUp()
        self.ksp.setUpOnBlocks()
        for name in defaults:
            del options[name]

    def __call__(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        with event("CoarseSolve"):
            self._gather.multTranspose(b, self._b)
            self.ksp.solve(self._b, self._x)
            if self._is_singular:
                self._A.mult(self._x, self._b)
                self.ksp.solve(self._b, self._x)
            self._gather.mult(self._x, x)


class Cycle:
    """The recursion. A rank that owns nothing of a level passes through it without a message."""

    def __init__(
        self, levels: Sequence[DistributedLevel], cycle: VCycle, sweeps: int, prefix: str
    ) -> None:
        self._levels, self._overcorrection, self._smoothers = levels, cycle.overcorrection, []
        self.visits = cycle.visits([level.summary["most_nonzeros"] for level in levels])
        self.visits[-1] = 1
        for level in levels[:-1]:
            with setup_phase(level.comm, "SetUp", level.depth):
                self._smoothers.append(Smoother(level, sweeps))
        with setup_phase(levels[-1].comm, "SetUp", levels[-1].depth):
            self.coarse_solve = CoarseSolve(levels[-1], prefix)
        self._vectors = [[level.A.createVecLeft() for _ in range(4)] for level in levels[1:]]

    def __call__(self, b: PETSc.Vec, x: PETSc.Vec, depth: int = 0) -> None:
        P, work = self._levels[depth].P, event("Cycle", depth)
        if P is None:
            with work:
                return self.coarse_solve(b, x)
        coarse_b, correction, remainder, second = self._vectors[depth]
        with work:
            P.multTranspose(self._smoothers[depth].presmooth(b, x), coarse_b)
        self(coarse_b, correction, depth + 1)
        if self.visits[depth + 1] == 2:
            with event("Cycle", depth + 1):
                self._levels[depth + 1].A.mult(correction, remainder)
                remainder.aypx(-1.0, coarse_b)
            self(remainder, second, depth + 1)
            correction.axpy(1.0, second)
        with work:
            if 2 not in self.visits[: depth + 1]:  # as in the serial cycle
                correction.scale(self._overcorrection)
            P.multAdd(correction, x, x)
            return self._smoothers[depth].postsmooth(b, x)
