"""What tells one multigrid method from another, and the loop that builds the levels of any."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.multigrid.cg import Map
from hcurl_emin.multigrid.coarsest import direct_solve
from hcurl_emin.multigrid.cycle import Cycle
from hcurl_emin.multigrid.hiptmair import Smoother
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.sparse.products import squares_times, transpose
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.transfer.grid import Grid, Transfer
from hcurl_emin.transfer.prolongator import Recipe, coarse_coordinates

# A coarse level must have at most this share of the edges, or coarsening has stalled.
SLOWEST_COARSENING = 0.9


@dataclass(frozen=True)
class Method:
    """Matrices and coordinates are the finest level's, in the hierarchy's numbering."""

    transfer: Callable[[Grid], Transfer] | None  # None for a method of one level
    smoother: Smoother
    visits: Callable[[Sequence[int]], list[int]]  # from the nonzeros of each level
    max_levels: int
    max_coarse: int
    nodal: Callable[[Operator], csr_array] | None = None  # None if `transfer` needs none
    energy: Symmetric | None = None  # None for A
    coordinates: np.ndarray | None = None  # None if `transfer` needs none
    reinforce: Callable[[Cycle], Map] | None = None
    recipe: Recipe | None = None  # None if the prolongators come from no minimization
    coarsest: Callable[[Operator], Any] = direct_solve
    overcorrection: float = 1.0


@dataclass(frozen=True)
class Levels:
    cycle: Cycle
    transfers: list[Transfer]
    coarse_matrices: list[csr_array]
    final_energies: list[float]


def build_levels(operator: Operator, method: Method) -> Levels:
    nodal = method.nodal(operator) if method.nodal else None
    grid = _grid(
        0, operator, nodal, method.energy, method.coordinates, len(operator.rough_nodes) > 0
    )
    operators, transfers, pairs, matrices, energies = [operator], [], [], [], []
    while method.transfer and len(operators) < method.max_levels:
        if len(operator.edges) <= method.max_coarse or grid.D.nnz == 0:
            break
        transfer = method.transfer(grid)
        P, R = transfer.P, transpose(transfer.P)
        if not 0 < P.shape[1] <= SLOWEST_COARSENING * P.shape[0]:
            break
        energy = None if method.energy is None else Symmetric.of(grid.energy.galerkin(P, R))
        A = operator.edges.galerkin(P, R)
        magnitude = squares_times(R, operator.magnitude)
        operator = Operator(Symmetric.of(A), transfer.D_coarse, magnitude, operator.noise)
        grid = _coarse_grid(grid, operators[-1], transfer.P_nodal, operator, energy)

        operators.append(operator)
        transfers.append(transfer)
        pairs.append((P, R))
        matrices.append(A)
        energies.append(float(grid.energy.diagonal.sum()) / 2)
    visits = method.visits([each.edges.nonzeros for each in operators])
    coarsest = method.coarsest(operator)
    cycle = Cycle(operators, pairs, method.smoother, coarsest, visits, method.overcorrection)
    return Levels(cycle, transfers, matrices, energies)


def _grid(
    depth: int,
    operator: Operator,
    nodal: csr_array | None,
    energy: Symmetric | None,
    coordinates: np.ndarray | None,
    rough: bool,
) -> Grid:
    inverse = operator.edge_inverse if energy is None else operator.inverse_of(energy.diagonal)
    energy = operator.edges if energy is None else energy
    return Grid(depth, operator.gradient, nodal, energy, inverse, coordinates, rough)


def _coarse_grid(
    fine: Grid, finer: Operator, P_nodal: csr_array, operator: Operator, energy: Symmetric | None
) -> Grid:
    nodal, points = fine.nodal, fine.coordinates
    if nodal is finer.N:
        nodal = operator.N  # its Galerkin product, since the prolongators commute
    elif nodal is not None:
        nodal = Symmetric.of(nodal).galerkin(P_nodal, transpose(P_nodal))
    if points is not None:
        points = coarse_coordinates(P_nodal, points)
    return _grid(fine.depth + 1, operator, nodal, energy, points, fine.rough)
