"""The auxiliary-space preconditioner of Hiptmair and Xu, with pyamg for its nodal problems."""

from typing import Any

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.multigrid.auxiliary_spaces import SymmetricMultiplicative, auxiliary_spaces
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system import checks
from hcurl_emin.system.system import prepare_system


class Auxiliary(Solver):
    """The method of Hiptmair and Xu. Its arguments are `emin_solver`'s, and it needs all three."""

    def __init__(self, A: Any, D: Any, *, coordinates: Any = None) -> None:
        system = prepare_system(A, D)
        super().__init__(system.A)
        if coordinates is None:
            raise ValueError("solver=auxiliary needs coordinates, and none were given.")
        points = checks.checked_coordinates(coordinates, system.callers_D.shape[1])
        self._level = Level(Symmetric.of(system.real_A), system.D)
        self._spaces = auxiliary_spaces(self._level, system.callers_D @ points)

    def precondition(self, r: np.ndarray) -> np.ndarray:
        return SymmetricMultiplicative(self._level, [self._relax, *self._spaces])(r)

    def operator_complexity(self) -> float:
        return 1 + sum(space.nonzeros for space in self._spaces) / self.A.nnz

    def _relax(self, b: np.ndarray) -> np.ndarray:
        x = np.zeros_like(b)
        self._level.relax_edges(x, b)
        return x
