"""Lowering the energy ½ trace(PᵀEP) without leaving the constraint."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import entry_rows, with_data
from hcurl_emin.sparse.products import add_scaled_rows
from hcurl_emin.transfer.constraint import Constraint
from hcurl_emin.validation import number, whole_number


@dataclass(frozen=True)
class ProjectedJacobi:
    """The paper's minimizer, P ← P - ω Π diag(E)⁻¹ E P, with the paper's defaults.

    Parameters
    ----------
    omega : float
        The damping ω.
    iterations : int
        The number of steps; 0 keeps the start.
    """

    omega: float = 0.5
    iterations: int = 1

    def __post_init__(self) -> None:
        number("omega", self.omega)
        whole_number("iterations", self.iterations, 0)

    def minimize(
        self, level: Level, P: csr_array, constraint: Constraint
    ) -> tuple[csr_array, list[float]]:
        P, E, energies = constraint.on_pattern(P, copy=False), level.energy_edges, []
        for _ in range(self.iterations):
            EP, trace = E.product_on_pattern(P)
            energies.append(trace / 2)
            add_scaled_rows(P, -self.omega * level.inverse_of(E.diagonal), EP)
            constraint.correct(P)  # the same as projecting the step
        return P, energies


@dataclass(frozen=True)
class ProjectedCG:
    """Conjugate gradients on the entries of P, preconditioned by diag(E). It needs no damping.

    Parameters
    ----------
    iterations : int
        The number of steps; 0 keeps the start.
    """

    iterations: int = ProjectedJacobi.iterations

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 0)

    def minimize(
        self, level: Level, P: csr_array, constraint: Constraint
    ) -> tuple[csr_array, list[float]]:
        P, E = constraint.on_pattern(P, copy=False), level.energy_edges
        EP, trace = E.product_on_pattern(P)
        scaling = level.inverse_of(E.diagonal)[entry_rows(P)]
        residual = constraint.correct(with_data(P, -EP), 0.0).data
        direction, previous, energies = np.zeros(P.nnz), np.inf, []
        for _ in range(self.iterations):
            current = residual @ (scaling * residual)
            if current <= 1e-26 * trace:  # all that is left is rounding
                break
            direction = scaling * residual + current / previous * direction
            E_direction, curvature = E.product_on_pattern(with_data(P, direction))
            if curvature <= 0:
                break
            energies.append(trace / 2)
            length, previous = current / curvature, current
            P.data += length * direction
            residual = constraint.correct(with_data(P, residual - length * E_direction), 0.0).data
            trace -= length * current
        return constraint.correct(P), energies
