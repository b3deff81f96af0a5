"""The one level of a hierarchy: A, D, and the transfer to the next."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.csr import with_data
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.nodal import (
    ROUNDING,
    conducting_gradient,
    nodal_rotation,
    with_faint_laplacian,
)
from hcurl_emin.sparse.products import product, squares_times, transpose
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import reciprocal, rotated
from hcurl_emin.survey import Survey

if TYPE_CHECKING:
    from hcurl_emin.transfer.constraint import Constraint

# An aggregate along a line has at most so many nodes, and this share of the nodes in such is many.
# Tuned on the layered earth and on prism layers.
LINE_NODES, MANY_ON_LINES = 4, 0.2


@dataclass(frozen=True)
class Transfer:
    """Prolongators with P·D_coarse = D·P_nodal."""

    P: csr_array
    P_nodal: csr_array
    D_coarse: csr_array
    aggregates: np.ndarray | None = None
    constraint: "Constraint | None" = None
    energies: list[float] = field(default_factory=list)  # of P, before each minimization step

    @cached_property
    def R(self) -> csr_array:
        return transpose(self.P)

    def without_history(self) -> "Transfer":
        result = replace(self, energies=[])
        vars(result)["R"] = self.R
        return result


class Level:
    """One level of a hierarchy, as `ml.levels` lists it and as a component gets it.

    The matrices below are SciPy CSR arrays, made when they are first read. The transfer to the
    next level is known to smoothers and cycles; on the coarsest level, and while a coarsening,
    start or minimizer runs, its attributes are None. Attributes not listed here are the library's.

    Attributes
    ----------
    depth : int
        The level's number, 0 on the finest.
    A : csr_array
        The edge matrix. It is complex if the hierarchy is.
    D : csr_array
        The discrete gradient, without Dirichlet nodes and unused nodes. A row with one entry is
        an edge to the Dirichlet boundary.
    nodal : csr_array
        The real auxiliary nodal matrix that is to be coarsened: the caller's, or else DᵀAD.
    energy : csr_array
        The real matrix in which the energy of P is measured; by default A, or its real twin.
    coordinates : ndarray or None
        The nodes' positions, nodes x 3, if the caller gave any.
    P, P_nodal : csr_array or None
        The prolongators, with `P @ coarser.D == D @ P_nodal`.
    aggregates : ndarray or None
        The coarse node of each node.
    energies : list of float
        The energy ½ trace(PᵀEP) at the start, and after each step of the minimization.
    local_sizes : ndarray or None
        The numbers of coarse edges and of coarse nodes in each row's local problem.
    repaired_rows : int
        How many rows had a local graph that needed another coarse edge.
    """

    def __init__(
        self,
        edges: Symmetric,
        D: csr_array,
        *,
        finer: "Level | None" = None,
        rotation: complex = 1.0,
        rounding: tuple[np.ndarray, float] | None = None,
        nodal: "csr_array | Callable[[Level], csr_array] | None" = None,
        energy: Symmetric | None = None,
        coordinates: np.ndarray | None = None,
    ) -> None:
        self.finer, self.rotation, self.coordinates = finer, rotation, coordinates
        self.depth: int = finer.depth + 1 if finer else 0
        self.given_nodal, self.given_energy = nodal, energy
        self.transfer: Transfer | None = None
        self.edges, self.gradient = edges, Gradient(D)
        self.real_diagonal = rotated(edges.diagonal, rotation)

        # `magnitude` is the size that a diagonal entry would have without cancellation, and `noise`
        # the share of it that means nothing. Relaxation leaves out the rows that hold only noise,
        # so that a singular A needs no shift.
        self.magnitude = rounding[0] if rounding else self.real_diagonal
        self.node_magnitude = squares_times(self.gradient.Dt, self.magnitude)
        self.relaxed_gradient = self.gradient
        if D.nnz and not (finer and finer.relaxed_gradient is finer.gradient):
            self.relaxed_gradient = conducting_gradient(edges, self.gradient, self.node_magnitude)
        self.N = edges.on_gradients(self.relaxed_gradient)  # DᵀAD
        self.nodes = Symmetric.of(self.N)
        per_magnitude = 1 / np.where(self.node_magnitude > 0, self.node_magnitude, np.inf)
        self.nodal_rotation: complex = (
            finer.nodal_rotation
            if finer
            else nodal_rotation(per_magnitude * self.nodes.diagonal, rotation)
        )
        self.real_nodal_diagonal = rotated(self.nodes.diagonal, self.nodal_rotation)
        self.gradient_energy = per_magnitude * self.real_nodal_diagonal
        # No energy is truly negative, so the lowest shows how many digits the caller's A has.
        lowest = self.gradient_energy.min(initial=0.0)
        self.noise: float = rounding[1] if rounding else max(ROUNDING, -4 * lowest)
        self.edge_inverse = self.inverse_of(edges.diagonal)
        self.node_inverse = reciprocal(self.nodes.diagonal, self.noise, self.node_magnitude)
        self.relaxes_gradients = bool(self.node_inverse.any())

    def coarser(self, transfer: Transfer) -> "Level":
        """The Galerkin level below this one, to which `transfer` then leads."""
        self.transfer, P, R = transfer, transfer.P, transfer.R
        energy, points = self.given_energy, self.coordinates
        level = Level(
            Symmetric.of(self.edges.galerkin(P, R)),
            transfer.D_coarse,
            finer=self,
            rotation=self.rotation,
            rounding=(squares_times(R, self.magnitude), self.noise),
            nodal=self.given_nodal if self.coarsens_by_edges else None,
            energy=None if energy is None else Symmetric.of(energy.galerkin(P, R)),
            coordinates=None if points is None else coarse_coordinates(transfer.P_nodal, points),
        )
        final = rotated((level.given_energy or level.edges).diagonal, self.rotation).sum() / 2
        self._final_energy = float(final)
        return level

    def reordered(
        self, edges: Symmetric, D: csr_array, edge_order: np.ndarray, node_order: np.ndarray
    ) -> "Level":
        """This finest level with its edges and nodes in another order, given A and D in that."""
        nodal, energy, points = self.given_nodal, self.given_energy, self.coordinates
        level = Level(
            edges,
            D,
            rotation=self.rotation,
            nodal=nodal[node_order][:, node_order] if isinstance(nodal, csr_array) else nodal,
            energy=energy and Symmetric.of(energy.tocsr()[edge_order][:, edge_order]),
            coordinates=None if points is None else points[node_order],
        )
        if old := self.transfer:
            aggregates = None if old.aggregates is None else old.aggregates[node_order]
            P, P_nodal = old.P[edge_order], old.P_nodal[node_order]
            level.transfer = replace(old, P=P, P_nodal=P_nodal, aggregates=aggregates)
            level._final_energy = self._final_energy
        return level

    def __repr__(self) -> str:
        return f"Level({len(self.edges):,} edges, {len(self.nodes):,} nodes)"

    # What a user sees. These are copies, because SciPy sorts a matrix in place when it likes.

    @cached_property
    def A(self) -> csr_array:
        return self.edges.tocsr()

    @cached_property
    def D(self) -> csr_array:
        return self.gradient.D.sorted_indices()

    @cached_property
    def nodal(self) -> csr_array:
        return self.auxiliary_nodal.sorted_indices()

    @cached_property
    def energy(self) -> csr_array:
        return self.energy_edges.tocsr()

    @property
    def P(self) -> csr_array | None:
        return self.transfer and self._prolongators[0]

    @property
    def P_nodal(self) -> csr_array | None:
        return self.transfer and self._prolongators[1]

    @cached_property
    def _prolongators(self) -> tuple[csr_array, csr_array]:
        assert self.transfer
        return self.transfer.P.sorted_indices(), self.transfer.P_nodal.sorted_indices()

    @property
    def aggregates(self) -> np.ndarray | None:
        return self.transfer.aggregates if self.transfer else None

    @property
    def energies(self) -> list[float]:
        return [*self.transfer.energies, self._final_energy] if self.transfer else []

    @property
    def local_sizes(self) -> np.ndarray | None:
        if not (self.transfer and self.transfer.constraint):
            return None
        T = product(self.gradient.D, self.transfer.P_nodal)
        return np.column_stack([np.diff(self.transfer.P.indptr), np.diff(T.indptr)])

    @property
    def repaired_rows(self) -> int:
        constraint = self.transfer and self.transfer.constraint
        return constraint.repaired_rows if constraint else 0

    # What the library's own components work with.

    @cached_property
    def real_edges(self) -> Symmetric:
        return self.edges.map(partial(rotated, rotation=self.rotation))

    @property
    def energy_edges(self) -> Symmetric:
        return self.given_energy or self.real_edges

    @cached_property
    def auxiliary_nodal(self) -> csr_array:
        if self.given_nodal is not None:
            return self.given_nodal(self) if callable(self.given_nodal) else self.given_nodal
        if self.finer and self.finer.transfer and not self.finer.coarsens_N:
            P = self.finer.transfer.P_nodal
            return Symmetric.of(self.finer.auxiliary_nodal).galerkin(P, transpose(P))
        whole = self.relaxed_gradient is self.gradient
        N = self.N if whole else self.edges.on_gradients(self.gradient)
        N = with_data(N, rotated(N.data, self.nodal_rotation))
        if self.coarsens_N:
            return N
        return with_faint_laplacian(N, self.insulated_nodes, self.noise * self.node_magnitude)

    @cached_property
    def coarsens_N(self) -> bool:
        """Whether the auxiliary matrix is DᵀAD, which then is its own Galerkin product."""
        if self.finer:
            return self.finer.coarsens_N
        return self.given_nodal is None and not self.insulated_nodes.any()

    @property
    def coarsens_by_edges(self) -> bool:
        """Whether the auxiliary matrix is made anew on each level, from the edges' energies."""
        return callable(self.given_nodal)

    @property
    def has_displacement_currents(self) -> bool:
        """Whether A is S + iωσM - k²M, whose real twin is indefinite."""
        return self.nodal_rotation != self.rotation

    @cached_property
    def is_semicoarsened(self) -> bool:
        """Whether many aggregates are short lines, as they are in stacks of flat cells."""
        own = self.aggregates
        return own is not None and (np.bincount(own)[own] <= LINE_NODES).mean() > MANY_ON_LINES

    @property
    def insulated_nodes(self) -> np.ndarray:
        """A mask of the nodes with zero conductivity all around, whose gradients have no energy."""
        return (self.node_inverse == 0) & (self.node_magnitude > 0)

    @cached_property
    def survey(self) -> Survey:
        mass = np.where(self.node_inverse != 0, self.real_nodal_diagonal, 0.0)
        return Survey(self.edges, self.gradient, self.magnitude, mass)

    def without_gradient_relaxation(self) -> "Level":
        level = copy(self)
        level.relaxes_gradients = False
        return level

    @property
    def finest(self) -> "Level":
        return self.finer.finest if self.finer else self

    def inverse_of(self, diagonal: np.ndarray) -> np.ndarray:
        """The inverse of a diagonal on the edges; zero where that is only rounding."""
        return reciprocal(diagonal, self.noise, self.magnitude)

    def relax_edges(
        self,
        x: np.ndarray,
        b: np.ndarray,
        weights: Sequence[float] = (1.0,),
        with_residual: bool = True,
    ) -> Any:
        """A symmetric Gauss-Seidel sweep on Ax = b for each weight, and the residual if wanted."""
        return self.edges.relax(self.edge_inverse, x, b, weights, with_residual)

    def relax_gradients(self, x: np.ndarray, r: np.ndarray) -> None:
        """x += Dφ, with φ from one symmetric Gauss-Seidel sweep on Nφ = Dᵀr."""
        self.nodes.relax_potential(self.node_inverse, self.relaxed_gradient, r, x)


def coarse_coordinates(P_nodal: csr_array, coordinates: np.ndarray) -> np.ndarray:
    """Each coarse node lies at the centre of its basis function."""
    weights = abs(P_nodal.copy()).T
    return weights @ coordinates / weights.sum(axis=1)[:, None]
