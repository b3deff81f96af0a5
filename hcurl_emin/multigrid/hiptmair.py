"""Hiptmair's smoother: relaxation on the edges, and on the gradients that this cannot reach.

`down` starts from zero and returns x with its residual. `up` improves x in place. It is the
adjoint of `down`, which makes the cycle symmetric.
"""

from dataclasses import dataclass
from functools import cache
from math import pi, sin
from typing import Protocol

import numpy as np

from hcurl_emin.multigrid.operator import Operator

# The weights of a higher degree would amplify rounding.
HIGHEST_DEGREE = 8


class Smoother(Protocol):
    def down(self, operator: Operator, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def up(self, operator: Operator, x: np.ndarray, b: np.ndarray) -> None: ...


@dataclass(frozen=True)
class SymmetricHiptmair:
    """The paper's sweep, both ways: edges, gradients, edges."""

    sweeps: int

    def down(self, operator: Operator, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.zeros_like(b)
        return x, self._smooth(operator, x, b)

    def up(self, operator: Operator, x: np.ndarray, b: np.ndarray) -> None:
        self._smooth(operator, x, b)

    def _smooth(self, operator: Operator, x: np.ndarray, b: np.ndarray) -> np.ndarray:
        for _ in range(self.sweeps):
            operator.relax_gradients(x, operator.relax_edges(x, b))
            r = operator.relax_edges(x, b)
        return r


@dataclass(frozen=True)
class SplitHiptmair:
    """Half the work: gradients then edges on the way down, and the reverse on the way up."""

    sweeps: int

    def down(self, operator: Operator, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.empty_like(b)
        operator.relax_gradients(x, b, add=False)
        return x, operator.relax_edges(x, b, chebyshev_weights(self.sweeps))

    def up(self, operator: Operator, x: np.ndarray, b: np.ndarray) -> None:
        operator.relax_gradients(x, operator.relax_edges(x, b, chebyshev_weights(self.sweeps)))


@cache
def chebyshev_weights(sweeps: int) -> tuple[float, ...]:
    """The inverse roots of the Chebyshev polynomial of the fourth kind (Lottes, arXiv 2202.08830).

    Symmetric Gauss-Seidel has its spectrum in (0, 1], so they need no estimate of it.
    """
    degree = min(sweeps, HIGHEST_DEGREE)
    weights = [sin(pi * k / (2 * degree + 1)) ** -2 for k in range(degree, 0, -1)]
    return *weights, *[1.0] * (sweeps - degree)
