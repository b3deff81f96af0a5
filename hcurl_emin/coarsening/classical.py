"""The textbook coarsenings, on pyamg's aggregates and splittings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.coarsening.aggregates import DROP_TOL, aggregate, as_matrix, summing_to_one
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.sparse.spectrum import jacobi_radius
from hcurl_emin.validation import number

# The usual threshold of Ruge and Stüben, relative to a row's largest coupling.
CLASSICAL_THRESHOLD = 0.25


@dataclass(frozen=True)
class SmoothedAggregation:
    """The paper's coarsening: one Jacobi step on the aggregates, damped by 4/(3ρ).

    Parameters
    ----------
    drop_tol : float
        Couplings below this share of √(aᵢᵢ·aⱼⱼ) are weak, and are lumped into the diagonal.
    """

    drop_tol: float = DROP_TOL

    def __post_init__(self) -> None:
        number("drop_tol", self.drop_tol, 1)

    def coarsen(self, level: Level) -> tuple[csr_array, np.ndarray]:
        A, strength, aggregates = plain_aggregates(level, self.drop_tol)
        filtered = csr_array(A.multiply(strength.astype(bool)))
        lumped = filtered.diagonal() + A.sum(axis=1) - filtered.sum(axis=1)
        # Lumping must not empty the diagonal, as many weak couplings together can.
        diagonal = np.maximum(lumped, 0.1 * A.diagonal())
        filtered += diags_array(lumped - filtered.diagonal())
        inverse = np.divide(1.0, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
        damping = 4 / 3 / max(jacobi_radius(filtered, inverse), 1.0)
        P_tentative = as_matrix(aggregates, aggregates.max() + 1)
        P = P_tentative - diags_array(damping * inverse) @ filtered @ P_tentative
        return summing_to_one(P), aggregates


@dataclass(frozen=True)
class RugeStuben:
    """Classical coarsening with direct interpolation.

    Parameters
    ----------
    drop_tol : float
        Couplings below this share of their row's largest are weak. Below 0.25, that value holds.
    """

    drop_tol: float = DROP_TOL

    def __post_init__(self) -> None:
        number("drop_tol", self.drop_tol, 1)

    def coarsen(self, level: Level) -> csr_array:
        from pyamg.classical.interpolate import direct_interpolation
        from pyamg.classical.split import RS
        from pyamg.strength import classical_strength_of_connection

        A, threshold = as_csr(level.auxiliary_nodal), max(self.drop_tol, CLASSICAL_THRESHOLD)
        strength = classical_strength_of_connection(A, threshold, norm="min")
        P = csr_array(direct_interpolation(A, strength, RS(strength)))
        P.data[~np.isfinite(P.data)] = 0.0
        return summing_to_one(P)


@dataclass(frozen=True, repr=False)
class Supplied:
    """The caller's nodal prolongators."""

    _prolongators: Sequence[csr_array]

    def coarsen(self, level: Level) -> csr_array:
        return self._prolongators[level.depth]


def plain_aggregates(level: Level, drop_tol: float) -> tuple[csr_array, csr_array, np.ndarray]:
    """The auxiliary nodal matrix, its strong couplings, and the aggregates that follow them."""
    from pyamg.strength import symmetric_strength_of_connection

    A = as_csr(level.auxiliary_nodal)
    strength = symmetric_strength_of_connection(A, drop_tol)
    return A, strength, aggregate(A, strength)
