"""A sparse LU factorization. Conjugate gradients refine its answer, and judge it like any other."""

from typing import Any

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.multigrid.coarsest import SparseFactors
from hcurl_emin.multigrid.solver import Solver, part_by_part
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system.system import prepare_system


class Direct(Solver):
    """SuperLU, with the interface of `Solver`. A and D are those of `emin_solver`."""

    def __init__(self, A: Any, D: Any) -> None:
        system = prepare_system(A, D)
        super().__init__(system.A)
        level = Level(Symmetric.of(system.A), system.D, rotation=system.rotation)
        self._D, self._factors = system.callers_D, SparseFactors(level)

    def precondition(self, r: np.ndarray) -> np.ndarray:
        return self._factors(r)

    def operator_complexity(self) -> float:
        """The nonzeros of the factors over those of A."""
        return self._factors.nonzeros / self.A.nnz

    def _precondition_any(self, r: np.ndarray) -> np.ndarray:
        return self._factors(r) if self.A.dtype.kind == "c" else part_by_part(self._factors)(r)

    def __reduce__(self) -> tuple[type, tuple]:  # SuperLU's factors cannot be pickled
        return Direct, (self.A, self._D)
