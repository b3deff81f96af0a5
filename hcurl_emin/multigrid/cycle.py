"""The multigrid cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.products import add_times, times
from hcurl_emin.multigrid.cg import Map
from hcurl_emin.multigrid.hiptmair import Smoother
from hcurl_emin.multigrid.operator import Operator


@dataclass(frozen=True)
class Cycle:
    operators: Sequence[Operator]
    transfers: Sequence[tuple[csr_array, csr_array]]  # P and its transpose
    smoother: Smoother
    coarsest: Map
    visits: int  # to the next level: 1 makes a V, 2 a W

    def __call__(self, b: np.ndarray, depth: int = 0) -> np.ndarray:
        if depth == len(self.transfers):
            return self.coarsest(b)
        operator, (P, R) = self.operators[depth], self.transfers[depth]
        x, r = self.smoother.down(operator, b)
        add_times(x, P, self._coarse_solve(times(R, r), depth + 1))
        self.smoother.up(operator, x, b)
        return x

    def _coarse_solve(self, b: np.ndarray, depth: int) -> np.ndarray:
        x = self(b, depth)
        for _ in range(self.visits - 1 if depth < len(self.transfers) else 0):
            x += self(b - self.operators[depth].edges @ x, depth)
        return x
