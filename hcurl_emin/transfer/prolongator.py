"""Algorithm 3, and the choices that it leaves open."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.level import Level, Transfer, coarse_coordinates
from hcurl_emin.protocols import Coarsening, Minimizer, Start
from hcurl_emin.stopwatch import timed
from hcurl_emin.transfer.coarse_gradient import CoarseMesh, coarse_mesh
from hcurl_emin.transfer.constraint import Constraint, Pruning, commuting_constraint
from hcurl_emin.transfer.pattern import edge_directions, pruned_pattern
from hcurl_emin.transfer.piecewise_constant import PiecewiseConstant


@dataclass(frozen=True)
class EnergyMinimization:
    coarsening: Coarsening
    piecewise_constant: PiecewiseConstant
    start: Start
    minimizer: Minimizer
    prune: float = 0.0  # the least cosine between a fine edge and a coarse edge in its pattern

    def __call__(self, level: Level) -> Transfer:
        """Algorithm 3, line by line."""
        with timed(level, "coarsening"):
            P_nodal, tentative = _pair(self.coarsening.coarsen(level))
        aggregates = self.piecewise_constant(P_nodal, tentative)
        coarse = coarse_mesh(level.gradient, aggregates, P_nodal.shape[1])
        constraint = commuting_constraint(level.gradient, P_nodal, coarse, self._pruning(level))
        return self.minimized(level, constraint, aggregates)

    def minimized(
        self, level: Level, constraint: Constraint, aggregates: np.ndarray | None
    ) -> Transfer:
        """The last line of Algorithm 3, which a new matrix on the same mesh can run alone."""
        with timed(level, "start"):
            P = self.start.start(level, constraint)
        with timed(level, "minimizer"):
            P, energies = _pair(self.minimizer.minimize(level, P, constraint))
        return Transfer(
            P, constraint.P_nodal, constraint.coarse.D, aggregates, constraint, energies
        )

    def _pruning(self, level: Level) -> Pruning | None:
        points = level.coordinates
        if not self.prune or points is None:
            return None

        def prune(N: csr_array, T: csr_array, coarse: CoarseMesh, P_nodal: csr_array) -> csr_array:
            fine = edge_directions(level.gradient.D, points)
            coarser = edge_directions(coarse.D, coarse_coordinates(P_nodal, points))
            return pruned_pattern(N, T, coarse, (fine, coarser), self.prune)

        return prune


def _pair(result: Any) -> tuple[csr_array, Any]:
    return result if isinstance(result, tuple) else (result, None)
