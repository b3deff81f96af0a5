"""Algorithm 3, and the choices that it leaves open."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.transfer.coarse_gradient import CoarseMesh, coarse_mesh
from hcurl_emin.transfer.constraint import Constraint, Pruning, commuting_constraint
from hcurl_emin.transfer.grid import Grid, Transfer
from hcurl_emin.transfer.minimization import Minimizer
from hcurl_emin.transfer.pattern import edge_directions, pruned_pattern
from hcurl_emin.transfer.piecewise_constant import PiecewiseConstant
from hcurl_emin.transfer.start import Start

# Gives P_nodal and, if it has them, the aggregates behind it.
NodalCoarsening = Callable[[Grid], tuple[csr_array, np.ndarray | None]]


@dataclass(frozen=True)
class Recipe:
    coarsen_nodes: NodalCoarsening
    piecewise_constant: PiecewiseConstant
    start: Start
    minimize: Minimizer
    prune: float = 0.0  # the least cosine between a fine edge and a coarse edge in its pattern


def edge_prolongator(grid: Grid, recipe: Recipe) -> Transfer:
    """Algorithm 3."""
    P_nodal, tentative = recipe.coarsen_nodes(grid)
    aggregates = recipe.piecewise_constant(P_nodal, tentative)
    coarse = coarse_mesh(grid.gradient, aggregates, P_nodal.shape[1])
    constraint = commuting_constraint(grid.D, P_nodal, coarse, _pruning(grid, P_nodal, recipe))
    return minimized(grid, constraint, aggregates, recipe)


def minimized(
    grid: Grid, constraint: Constraint, aggregates: np.ndarray | None, recipe: Recipe
) -> Transfer:
    """The last line of Algorithm 3, which a new matrix on the same mesh can run alone."""
    P = recipe.start(grid, constraint)
    energies = recipe.minimize(P, grid.energy, grid.energy_inverse, constraint)
    return Transfer(P, constraint.P_nodal, constraint.coarse.D, aggregates, constraint, energies)


def coarse_coordinates(P_nodal: csr_array, coordinates: np.ndarray) -> np.ndarray:
    """Each coarse node lies at the centre of its basis function."""
    weights = abs(P_nodal.copy()).T
    return weights @ coordinates / weights.sum(axis=1)[:, None]


def _pruning(grid: Grid, P_nodal: csr_array, recipe: Recipe) -> Pruning | None:
    if not recipe.prune or grid.coordinates is None:
        return None
    fine = edge_directions(grid.D, grid.coordinates)
    centres = coarse_coordinates(P_nodal, grid.coordinates)

    def prune(N: csr_array, T: csr_array, coarse: CoarseMesh) -> csr_array:
        directions = fine, edge_directions(coarse.D, centres)
        return pruned_pattern(N, T, coarse, directions, recipe.prune)

    return prune
