"""Hiptmair's smoother: Gauss-Seidel on the edges, and on the gradients that this cannot reach."""

from dataclasses import dataclass
from math import pi, sin

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.protocols import Relax
from hcurl_emin.relaxation.residuals import OwnRelaxation, residual
from hcurl_emin.validation import whole_number

# The weights of a higher degree would amplify rounding.
HIGHEST_DEGREE = 8
# The spectrum of a complex sweep leaves the real axis, where a larger weight amplifies the error.
# Tuned on the layered earth, and for simplices on the time-harmonic devices.
LARGEST_COMPLEX_WEIGHT, LARGEST_ON_SIMPLICES = 2.2, 4.0
# It hardly does while no diagonal entry has more than this share in its imaginary part.
NEARLY_REAL = 0.05


@dataclass(frozen=True)
class SymmetricHiptmair:
    """The paper's smoother: symmetric Gauss-Seidel on the edges, the gradients and the edges.

    Parameters
    ----------
    sweeps : int
        How often that is done, before the coarse correction and after it.
    """

    sweeps: int = 1

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, 1)

    def setup(self, level: Level) -> Relax:
        return _Symmetric(level, self.sweeps)


@dataclass(frozen=True)
class SplitHiptmair:
    """Half of the paper's smoother: gradients and then edges, and afterwards the reverse.

    Parameters
    ----------
    sweeps : int
        The symmetric Gauss-Seidel sweeps on the edges. They have Chebyshev weights.
    """

    sweeps: int = SymmetricHiptmair.sweeps

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, 1)

    def setup(self, level: Level) -> Relax:
        weights = chebyshev_weights(self.sweeps)
        diagonal = level.edges.diagonal
        if np.iscomplexobj(diagonal) and (abs(diagonal.imag) > NEARLY_REAL * abs(diagonal)).any():
            largest = LARGEST_ON_SIMPLICES if level.coarsens_by_edges else LARGEST_COMPLEX_WEIGHT
            weights = [min(weight, largest) for weight in weights]
        return _Split(level, weights)


@dataclass(frozen=True)
class _Symmetric(OwnRelaxation):
    level: Level
    sweeps: int

    def with_residual(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> np.ndarray | None:
        for _ in range(self.sweeps):
            r = self.level.relax_edges(x, b)
            if self.level.relaxes_gradients:
                self.level.relax_gradients(x, r)
            r = self.level.relax_edges(x, b)
        return r


@dataclass(frozen=True)
class _Split(OwnRelaxation):
    level: Level
    weights: list[float]

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        self.with_residual(x, b, reverse, wanted=False)

    def with_residual(
        self, x: np.ndarray, b: np.ndarray, reverse: bool, wanted: bool = True
    ) -> np.ndarray | None:
        level = self.level
        if level.relaxes_gradients and not reverse:
            level.relax_gradients(x, residual(level, x, b))
        # Complex sweeps differ in the rows that they weight, and so do not commute.
        weights = self.weights[:: -1 if reverse and level.edges.dtype.kind == "c" else 1]
        if level.relaxes_gradients and reverse:
            level.relax_gradients(x, level.relax_edges(x, b, weights))
            return None
        return level.relax_edges(x, b, weights, wanted)


def chebyshev_weights(sweeps: int) -> list[float]:
    """The inverse roots of the Chebyshev polynomial of the fourth kind (Lottes, arXiv 2202.08830).

    Symmetric Gauss-Seidel has its spectrum in (0, 1], so they need no estimate of it.
    """
    degree = min(sweeps, HIGHEST_DEGREE)
    weights = [sin(pi * k / (2 * degree + 1)) ** -2 for k in range(degree, 0, -1)]
    return weights + [1.0] * (sweeps - degree)
