"""A sparse LU factorization. Conjugate gradients refine its answer, and judge it like any other."""

from typing import Any

import numpy as np

from hcurl_emin.multigrid.cg import Krylov, Map
from hcurl_emin.multigrid.coarsest import SparseCoarsest
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system.system import prepare_system


class Direct(Solver):
    def __init__(self, A: Any, D: Any) -> None:
        system = prepare_system(A, D)
        super().__init__(system.A)
        self._factors = SparseCoarsest(system.A, Operator(Symmetric.of(system.real_A), system.D))

    def precondition(self, r: np.ndarray) -> np.ndarray:
        return self._factors(r)

    def operator_complexity(self) -> float:
        """The nonzeros of the factors over those of A."""
        return self._factors.nonzeros / self.A.nnz

    def _krylov(self) -> tuple[Krylov, Map, Map]:
        if self.A.dtype.kind == "c":
            return Krylov(self.A.__matmul__, self._factors, hermitian=False), np.asarray, np.asarray
        return super()._krylov()
