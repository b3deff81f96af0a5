"""Hiptmair's smoother: relaxation on the edges, and on the gradients that this cannot reach.

`down` starts from zero and returns x with its residual. `up` improves x in place. It is the
adjoint of `down`, which makes the cycle symmetric.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hcurl_emin.multigrid.operator import Operator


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
    """Half the edge work: gradients then edges on the way down, the reverse on the way up."""

    sweeps: int

    def down(self, operator: Operator, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, r = np.zeros_like(b), b
        for _ in range(self.sweeps):
            operator.relax_gradients(x, r)
            r = operator.relax_edges(x, b)
        return x, r

    def up(self, operator: Operator, x: np.ndarray, b: np.ndarray) -> None:
        for _ in range(self.sweeps):
            operator.relax_gradients(x, operator.relax_edges(x, b))
