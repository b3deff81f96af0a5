"""The model problem, of which each rank assembles one box."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin.fem.elements import ELEMENTS
from hcurl_emin.fem.grid import tensor_grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.petsc.layout import Layout
from hcurl_emin.petsc.rows import Rows
from hcurl_emin.problems.from_mesh import problem_from_mesh


def model_in_pieces(
    comm: MPI.Comm,
    *,
    mesh: str,
    n: int,
    sigma: float,
    boundary: str,
    stretch: float,
    distortion: float,
) -> tuple[PETSc.Mat, PETSc.Mat]:
    """A and D of `model_problem`, numbered rank by rank. An edge belongs with its lower node."""
    dimension = ELEMENTS[mesh].dimension
    boxes = Boxes(n, MPI.Compute_dims(comm.size, dimension)[::-1])
    # One more layer of nodes completes the rows of the owned edges.
    axes = [
        np.arange(max(low - 1, 0), min(max(high + 1, 2), n)) for low, high in boxes.of(comm.rank)
    ]
    cells = tensor_grid(mesh, axes)
    indices = cells.points.astype(np.int64)
    points = np.linspace(0, 1, n)[indices]
    if distortion:
        inside = (indices > 0) & (indices < n - 1)
        points += distortion / (n - 1) * inside * _shifts(indices, len(axes[0]), n)
    points[:, -1] *= stretch
    tails, heads = (indices[nodes] for nodes in cells.edges.T)
    on_wall = ((tails == heads) & (tails % (n - 1) == 0)).any(axis=1)
    fixed = np.flatnonzero(on_wall & (boundary == "dirichlet"))
    piece = problem_from_mesh(Mesh(points, cells.cells), sigma=sigma, dirichlet_edges=fixed)

    owners, places = boxes.locate(indices)
    nodes = Layout.of(comm, (owners == comm.rank).sum())
    node_numbers = nodes.starts[owners] + places
    owned = np.flatnonzero(owners[cells.edges[:, 0]] == comm.rank)
    edges = Layout.of(comm, len(owned))
    # Every rank knows an edge by its lower node and its direction, and asks the owner its number.
    slots = Layout(comm, nodes.starts * 2**dimension)
    slot = node_numbers[cells.edges[:, 0]] * 2**dimension + (heads - tails) @ 2 ** np.arange(
        dimension
    )
    numbers = np.zeros(slots.owned, np.int64)
    numbers[slot[owned] - slots.start] = edges.start + np.arange(edges.owned)
    edge_numbers = slots.halo(slot).fetch(numbers)
    A, D = piece.A[owned], piece.D[owned]
    del piece
    return (
        Rows.of(A.indptr, edge_numbers.astype(PETSc.IntType)[A.indices], A.data, edges).matrix,
        Rows.of(D.indptr, node_numbers[D.indices], D.data, nodes).matrix,
    )


class Boxes:
    """A grid of n nodes a side, cut into so many parts along each axis. The first runs fastest."""

    def __init__(self, n: int, parts: list[int]) -> None:
        self._parts, self._cuts = parts, [np.arange(count + 1) * n // count for count in parts]

    def of(self, rank: int) -> list[np.ndarray]:
        """The range of a rank's nodes along each axis."""
        position = np.unravel_index(rank, self._parts, order="F")
        return [cuts[k : k + 2] for cuts, k in zip(self._cuts, position, strict=True)]

    def locate(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The owner of each node, and its place among the owner's nodes."""
        owners, places = np.zeros((2, len(indices)), np.int64)
        for cuts, index in zip(self._cuts[::-1], indices.T[::-1], strict=True):
            part = np.searchsorted(cuts, index, side="right") - 1
            owners = owners * (len(cuts) - 1) + part
            places = places * np.diff(cuts)[part] + index - cuts[part]
        return owners, places


def _shifts(indices: np.ndarray, line: int, n: int) -> np.ndarray:
    """The random numbers that `fem.grid.distorted` gives these nodes, a line of them at a time."""
    dimension, shifts = indices.shape[1], []
    for first in indices[::line] @ n ** np.arange(dimension):
        generator = np.random.Generator(np.random.PCG64(0).advance(int(first) * dimension))
        shifts.append(generator.uniform(-1, 1, (line, dimension)))
    return np.concatenate(shifts)
