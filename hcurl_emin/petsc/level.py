"""One level of the distributed hierarchy."""

from functools import cached_property

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin._kernels.mesh_graph import extremes_at_nodes
from hcurl_emin.petsc.rows import Rows
from hcurl_emin.petsc.symmetric import DistributedSymmetric
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.nodal import ROUNDING
from hcurl_emin.sparse.vectors import reciprocal
from hcurl_emin.survey import FEW_NODES, HIGH_CONTRAST


class DistributedLevel:
    """A level's matrices. Arrays hold this rank's edges or nodes, and mean what `Level`'s do.

    Attributes
    ----------
    A, G : PETSc.Mat
        The edge matrix, and the gradient without Dirichlet nodes.
    P, P_nodal : PETSc.Mat or None
        The prolongators, with P·coarser.G = G·P_nodal. The coarsest level has none.
    """

    def __init__(
        self,
        A: PETSc.Mat,
        D: Rows,
        finer: "DistributedLevel | None" = None,
        magnitude: np.ndarray | None = None,
    ) -> None:
        self.A, self.G, self.D, self.comm = A, D.matrix, D, D.layout.comm
        self.edges = edges = DistributedSymmetric.from_petsc(A)
        self.gradient = Gradient(D.local)
        self.P: PETSc.Mat | None = None
        self.P_nodal: PETSc.Mat | None = None
        self.depth: int = finer.depth + 1 if finer else 0
        self.N = edges.galerkin(D, self.gradient)  # DᵀAD
        self.nodes = DistributedSymmetric.of(self.N)

        self.magnitude = edges.diagonal if magnitude is None else magnitude
        self.node_magnitude = D.column_squares(self.magnitude)
        self.gradient_energy = self.nodes.diagonal * reciprocal(
            self.node_magnitude, 0.0, self.node_magnitude
        )
        lowest = self.comm.allreduce(self.gradient_energy.min(initial=0.0), MPI.MIN)
        self.noise: float = finer.noise if finer else max(ROUNDING, -4 * lowest)
        self.relaxed_edges = self.inverse_of(edges.diagonal) != 0
        self.relaxed_nodes = abs(self.gradient_energy) > self.noise
        self.insulated_nodes = ~self.relaxed_nodes & (self.node_magnitude > 0)
        self.is_singular = self.comm.allreduce(bool(self.insulated_nodes.any()), MPI.LOR)
        self.has_jumps: bool = finer.has_jumps if finer else self._has_jumps()
        # The matrix that is coarsened, where that is not DᵀAD.
        self.auxiliary_nodal: Rows | None = None

    def coarser(self, P: Rows, P_nodal: Rows, D_coarse: Rows) -> "DistributedLevel":
        """The Galerkin level below this one."""
        self.P, self.P_nodal = P.matrix, P_nodal.matrix
        A = self.edges.galerkin(P).matrix
        level = DistributedLevel(A, D_coarse, self, P.column_squares(self.magnitude))
        if self.auxiliary_nodal:
            level.auxiliary_nodal = DistributedSymmetric.of(self.auxiliary_nodal).galerkin(P_nodal)
        return level

    def inverse_of(self, diagonal: np.ndarray) -> np.ndarray:
        """The inverse of a diagonal on the edges; zero where that is only rounding."""
        return reciprocal(diagonal, self.noise, self.magnitude)

    @cached_property
    def summary(self) -> dict[str, int]:
        """The level's sizes. The first reading is collective."""
        entries = self.comm.allgather(self.edges.entries)
        return {
            "edges": self.edges.layout.total,
            "nodes": self.D.layout.total,
            "nonzeros": sum(entries),
            "ranks": len(self.edges.layout.active_ranks),
            "most_nonzeros": max(entries),
        }

    def _has_jumps(self) -> bool:
        count, halo = len(self.D.columns) + 1, self.D.halo
        smallest, largest = np.full(count, np.inf), np.zeros(count)
        energies = self.magnitude * self.gradient.scale**2
        extremes_at_nodes(self.gradient.ends, energies, smallest, largest)
        smallest = halo.reduce(smallest[:-1], MPI.MIN, np.inf)
        uneven = halo.reduce(largest[:-1], MPI.MAX) > HIGH_CONTRAST * smallest
        return self.comm.allreduce(int(uneven.sum())) > FEW_NODES * self.D.layout.total
