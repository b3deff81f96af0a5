"""Hiptmair's smoother: Gauss-Seidel on the edges, and on the gradients that this cannot reach."""

from dataclasses import dataclass
from math import pi, sin

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.protocols import Relax
from hcurl_emin.validation import whole_number

# The weights of a higher degree would amplify rounding.
HIGHEST_DEGREE = 8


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
        return _Split(level, chebyshev_weights(self.sweeps))


@dataclass(frozen=True)
class _Symmetric:
    level: Level
    sweeps: int

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        self._smooth(x, b)

    def from_zero(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.zeros_like(b)
        return x, self._smooth(x, b)

    def _smooth(self, x: np.ndarray, b: np.ndarray) -> np.ndarray:
        for _ in range(self.sweeps):
            self.level.relax_gradients(x, self.level.relax_edges(x, b))
            r = self.level.relax_edges(x, b)
        return r


@dataclass(frozen=True)
class _Split:
    level: Level
    weights: list[float]

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        if reverse:
            self.level.relax_gradients(x, self.level.relax_edges(x, b, self.weights))
        else:
            self.level.relax_gradients(x, b - self.level.edges @ x)
            self.level.relax_edges(x, b, self.weights)

    def from_zero(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.empty_like(b)
        self.level.relax_gradients(x, b, add=False)
        return x, self.level.relax_edges(x, b, self.weights)


def chebyshev_weights(sweeps: int) -> list[float]:
    """The inverse roots of the Chebyshev polynomial of the fourth kind (Lottes, arXiv 2202.08830).

    Symmetric Gauss-Seidel has its spectrum in (0, 1], so they need no estimate of it.
    """
    degree = min(sweeps, HIGHEST_DEGREE)
    weights = [sin(pi * k / (2 * degree + 1)) ** -2 for k in range(degree, 0, -1)]
    return weights + [1.0] * (sweeps - degree)
