"""The caller's A and G, checked and brought to one form. Every rank raises the same error."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from hcurl_emin.petsc.layout import Layout, on_all_ranks
from hcurl_emin.petsc.level import DistributedLevel
from hcurl_emin.petsc.rows import Rows
from hcurl_emin.sparse.csr import entry_rows, only_entries
from hcurl_emin.system.checks import LARGEST_ASYMMETRY, LARGEST_ROW_SUM
from hcurl_emin.system.gradient_checks import check_definite, check_signs

# A row whose couplings sum to less than this share of its diagonal, with random weights, has none.
UNCOUPLED = 1e-14
# Below this share of its row's largest, an entry of G is a stored zero or rounding.
NOISE_IN_GRADIENT = 1e-7
ASSEMBLED_TYPES = ("aij", "is", "nest", "dense")
SCALAR = np.dtype(PETSc.ScalarType)


def finest_level(A: PETSc.Mat, G: Any) -> DistributedLevel:
    """Check A and G, and turn the Dirichlet rows of A into one-node edges of the gradient."""
    comm = A.getComm().tompi4py()
    check_pair(A, G)
    A, given = _as_aij(A), Rows.from_petsc(_as_aij(G))
    dirichlet_edges = _survey(A)
    with on_all_ranks(comm):
        D = _checked_gradient(given.local, A.getOwnershipRange()[0])
    free = _free_nodes(Rows(D, given.columns, given.layout), dirichlet_edges)
    level = DistributedLevel(A, free)
    _check_gradients(level)
    return level


def check_pair(A: PETSc.Mat, G: Any) -> None:
    """The checks that read no entries."""
    with on_all_ranks(A.getComm().tompi4py()):
        _check_kinds(A, G)
        _check_shapes(A, G)


def _as_aij(M: PETSc.Mat) -> PETSc.Mat:
    return M if M.getType() in ("seqaij", "mpiaij") else M.convert("aij", PETSc.Mat())


def _check_kinds(A: PETSc.Mat, G: Any) -> None:
    if np.float64 != SCALAR:
        raise ValueError(
            f"EminPC needs a PETSc with real scalars of double precision, but this one has "
            f"{SCALAR}. On one machine, emin_solver takes a complex A."
        )
    if not isinstance(G, PETSc.Mat):
        raise ValueError(f"G must be a PETSc.Mat, the discrete gradient, not {type(G).__name__}.")
    for name, M in ("A", A), ("G", G):
        if not M or not M.assembled:
            raise ValueError(f"{name} is not assembled. Call {name}.assemble() before the solve.")
        if not M.getType().endswith(ASSEMBLED_TYPES):
            raise ValueError(
                f"EminPC reads the entries of {name}, and cannot read those of the type "
                f"{M.getType()}. Give it a matrix of the type aij."
            )
    if MPI.Comm.Compare(A.getComm().tompi4py(), G.getComm().tompi4py()) > MPI.CONGRUENT:
        raise ValueError("A and G must have the same communicator. Create G on A.getComm().")


def _check_shapes(A: PETSc.Mat, G: PETSc.Mat) -> None:
    edges = A.getSize()[0]
    if A.getSize()[1] != edges or edges == 0:
        raise ValueError(f"A must be square and not empty, but its shape is {A.getSize()}.")
    if G.getSize()[0] != edges:
        raise ValueError(
            f"G must have a row for each of A's {edges} edges, but its shape is {G.getSize()}. "
            + (
                "G looks transposed."
                if G.getSize()[1] == edges
                else "If Dirichlet edges were removed from one, remove them from the other too."
            )
        )
    rows, columns = A.getLocalSize()
    if not rows == columns == G.getLocalSize()[0]:
        raise ValueError(
            f"Rank {A.getComm().rank} owns {rows} rows and {columns} columns of A, and "
            f"{G.getLocalSize()[0]} rows of G. Give all three the same layout."
        )


def _survey(A: PETSc.Mat) -> np.ndarray:
    """Check A by its products with one rough vector. Returns a mask of the Dirichlet edges."""
    comm, first = A.getComm().tompi4py(), A.getOwnershipRange()[0]
    diagonal, (v, left), right = A.getDiagonal().array.copy(), A.createVecs(), A.createVecLeft()
    v.set(1.0)
    A.mult(v, left)
    with on_all_ranks(comm):
        if len(rows := np.flatnonzero(~np.isfinite(left.array))):
            raise ValueError(
                f"A holds NaN or infinity, first in row {first + rows[0]}. Look for a cell of no "
                "volume or a material without a value."
            )
    with on_all_ranks(comm):
        if len(rows := np.flatnonzero(diagonal < 0)):
            raise ValueError(
                f"A is indefinite: its diagonal is negative, first in row {first + rows[0]}. The "
                "method needs curl curl + σ with σ ≥ 0."
            )
    largest = comm.allreduce(diagonal.max(initial=0.0), MPI.MAX)
    if not largest:
        raise ValueError("The diagonal of A is zero, so A is indefinite or empty.")
    size = np.sqrt(np.where(diagonal > 0, diagonal, largest))
    v.array = (0.5 + np.random.default_rng(comm.rank).random(len(size))) / size
    A.mult(v, left)
    A.multTranspose(v, right)
    with on_all_ranks(comm):
        if len(rows := np.flatnonzero(abs(left.array - right.array) > LARGEST_ASYMMETRY * size)):
            raise ValueError(
                f"A is not symmetric: row {first + rows[0]} differs from its column. For Dirichlet "
                "edges clear both rows and columns, as zeroRowsColumns does and zeroRows does not."
            )
    return (diagonal > 0) & (abs(left.array - diagonal * v.array) < UNCOUPLED * size)


def _checked_gradient(G: csr_array, first: int) -> csr_array:
    """G without stored zeros and noise. Each row must then be (-c, c), (±c) or empty."""
    rows, sizes = entry_rows(G), abs(G.data)
    if not np.isfinite(sizes).all():
        raise ValueError(
            f"G holds NaN or infinity, first in row {first + rows[~np.isfinite(sizes)][0]}."
        )
    noise = NOISE_IN_GRADIENT * np.bincount(rows, sizes, G.shape[0])
    D = only_entries(G, (sizes > noise[rows]) & (sizes > 1e-14 * sizes.max(initial=0.0)))
    lengths = np.diff(D.indptr)
    pairs = D.indptr[:-1][lengths == 2]
    wrong = lengths > 2
    wrong[lengths == 2] = abs(1 + D.data[pairs + 1] / D.data[pairs]) > LARGEST_ROW_SUM
    if wrong.any():
        row = wrong.argmax()
        values = ", ".join(f"{value:.3g}" for value in D[[row]].data[:6])
        raise ValueError(_not_lowest_order(f"row {first + row} holds {values}"))
    D.data[pairs + 1] = -D.data[pairs]
    return D


def _not_lowest_order(finding: str) -> str:
    return (
        f"G is not a lowest-order discrete gradient: {finding}, but an edge has -c at its tail and "
        "+c at its head. EminPC does not take higher orders, hanging nodes or anti-periodic seams; "
        "on one machine, emin_solver does."
    )


def _free_nodes(G: Rows, dirichlet_edges: np.ndarray) -> Rows:
    """G without Dirichlet nodes and unused nodes.

    Each node goes to the last rank that has one of its edges, whatever the layout of G's columns.
    """
    comm, halo, columns = G.layout.comm, G.halo, len(G.columns)
    counts = np.bincount(G.local.indices, minlength=columns)
    single = G.local.indices[G.local.indptr[:-1][np.diff(G.local.indptr) == 1]]
    alone = (halo.reduce(counts, MPI.SUM) == 1) & (
        halo.reduce(np.bincount(single, minlength=columns), MPI.SUM) == 1
    )
    with on_all_ranks(comm):
        if alone.any():
            column = G.layout.start + alone.argmax()
            raise ValueError(_not_lowest_order(f"column {column} maps to one unknown of its own"))

    claims = np.where(counts > 0, comm.rank, -1)
    claims[G.local[np.flatnonzero(dirichlet_edges)].indices] = comm.size  # outbids every rank
    mine = halo.fetch(halo.reduce(claims, MPI.MAX, -1)) == comm.rank
    layout = Layout.of(comm, mine.sum())
    proposed = np.where(mine, layout.start + np.cumsum(mine) - 1, -1)
    numbers = halo.fetch(halo.reduce(proposed, MPI.MAX, -1))
    D = only_entries(G.local, (numbers >= 0)[G.local.indices])
    return Rows.of(D.indptr, numbers[D.indices], D.data, layout)


def _check_gradients(level: DistributedLevel) -> None:
    """The serial checks. That of the signs sees the nodes whose edges are all on this rank."""
    D, edges = level.D, level.edges
    degrees = np.diff(level.gradient.Dt.indptr)
    interior = D.halo.fetch(D.halo.reduce(degrees, MPI.SUM)) == degrees
    energy = D.halo.fetch(level.gradient_energy)
    seen: Any = SimpleNamespace(
        gradient_energy=np.where(interior, energy, np.minimum(energy, 0)),
        real_nodal_diagonal=D.halo.fetch(level.nodes.diagonal),
        real_edges=edges.block,
        gradient=level.gradient,
    )
    with on_all_ranks(D.layout.comm):
        check_definite(seen)
        check_signs(seen, edges.layout.start + np.arange(len(edges)))
