"""Algorithms 2 and 3 on each rank's edges, by the serial functions.

They are local to a row, once a rank has the rows of P_nodal at its edges' ends, and the coarse
edges among those rows' columns. Only the numbering of the coarse edges is shared work.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_array

from hcurl_emin.petsc.events import setup_phase
from hcurl_emin.petsc.layout import Layout
from hcurl_emin.petsc.level import DistributedLevel
from hcurl_emin.petsc.rows import Rows, places_in, summed
from hcurl_emin.sparse.csr import entry_rows, only_entries, with_data
from hcurl_emin.sparse.gradient import gradient_from_ends
from hcurl_emin.transfer.coarse_gradient import CoarseMesh, coarse_mesh
from hcurl_emin.transfer.constraint import Constraint, commuting_constraint
from hcurl_emin.transfer.minimization import ProjectedJacobi


def prolongator(
    level: DistributedLevel, P_nodal: Rows, aggregates: np.ndarray, minimizer: ProjectedJacobi
) -> tuple[Rows, Rows]:
    """The edge prolongator and the coarse gradient."""
    with setup_phase(level.comm, "Constraint"):
        near = P_nodal.fetched(level.D.halo)
        aggregates = np.searchsorted(near.columns, level.D.halo.fetch(aggregates))
        proposed = coarse_mesh(level.gradient, aggregates, len(near.columns))
        while True:
            edges = CoarseEdges.of(proposed, near)
            constraint = commuting_constraint(level.gradient, near.local, edges.mesh)
            if not level.comm.allreduce(constraint.repaired_rows > 0, MPI.LOR):
                break
            proposed = constraint.coarse  # a repair's edges need numbers, and enter others' rows
    with setup_phase(level.comm, "Minimize"):
        return _minimized(level, constraint, edges, minimizer), edges.gradient


@dataclass(frozen=True)
class CoarseEdges:
    """The coarse edges of all ranks. Each belongs to the owner of its lower node."""

    gradient: Rows  # of the owned edges
    mesh: CoarseMesh  # the edges among this rank's coarse nodes, in local numbers
    numbers: np.ndarray  # their global numbers, ascending
    layout: Layout

    @classmethod
    def of(cls, proposed: CoarseMesh, near: Rows) -> "CoarseEdges":
        """The union of the ranks' meshes, whose nodes are the columns of `near`."""
        nodes, known = near.layout, np.append(near.columns, near.layout.total)
        with_dirichlet = Layout(nodes.comm, np.append(nodes.starts[:-1], nodes.total + 1))
        pattern = with_data(proposed.later, np.ones(proposed.later.nnz))
        indptr, heads, _ = summed(near.columns, Rows(pattern, known, with_dirichlet), nodes)
        layout = Layout.of(nodes.comm, len(heads))
        tails = nodes.start + np.repeat(np.arange(nodes.owned), np.diff(indptr))
        gradient = _gradient(tails, heads, nodes)

        numbers = layout.start + np.arange(len(heads))
        indptr, heads, numbers = near.halo.fetch_rows(indptr, heads, numbers)
        places, present = places_in(known, heads)
        entries = np.ones(len(heads)), (places * present).astype(np.int32), indptr.astype(np.int32)
        later = only_entries(csr_array(entries, shape=proposed.later.shape), present)
        ends = np.column_stack([entry_rows(later), later.indices]).astype(np.uint32)
        mesh = CoarseMesh(later, ends, gradient_from_ends(ends, later.shape[0]))
        return cls(gradient, mesh, numbers[present], layout)


def _gradient(tails: np.ndarray, heads: np.ndarray, nodes: Layout) -> Rows:
    columns = np.column_stack([tails, heads]).ravel()
    free = columns < nodes.total
    indptr = np.append(0, np.cumsum(1 + free[1::2]))
    return Rows.of(indptr, columns[free], np.tile([-1.0, 1.0], len(tails))[free], nodes)


def _minimized(
    level: DistributedLevel, constraint: Constraint, edges: CoarseEdges, minimizer: ProjectedJacobi
) -> Rows:
    def distributed(P: csr_array) -> Rows:
        return Rows(P, edges.numbers, edges.layout)

    def product_on_pattern(P: csr_array) -> tuple[np.ndarray, float]:
        return level.edges.product_on_pattern(distributed(P)), np.nan  # no energies are kept

    # All that the serial minimizer reads of a level.
    energy = SimpleNamespace(diagonal=level.edges.diagonal, product_on_pattern=product_on_pattern)
    seen: Any = SimpleNamespace(energy_edges=energy, inverse_of=level.inverse_of)
    start = constraint.whitney_forms(level.gradient.ends)
    return distributed(minimizer.minimize(seen, start, constraint)[0])
