"""The multigrid cycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.multigrid.cg import Map
from hcurl_emin.multigrid.hiptmair import Smoother
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.sparse.products import add_times, times

# A second visit to a level may cost this share of the work on the finest.
CHEAP_SHARE = 0.06
# Calling the kernels for a level takes as long as this many of its nonzeros.
OVERHEAD_NONZEROS = 30_000


def v_cycle(nonzeros: Sequence[int]) -> list[int]:
    return [1] * len(nonzeros)


def w_cycle(nonzeros: Sequence[int]) -> list[int]:
    return [2] * len(nonzeros)


def cheap_w_cycle(nonzeros: Sequence[int]) -> list[int]:
    """Two visits to the levels on which they cost little, and one to the others."""
    visits = [1]
    for depth in range(1, len(nonzeros)):
        cost = prod(visits) * sum(count + OVERHEAD_NONZEROS for count in nonzeros[depth:])
        visits.append(2 if cost <= CHEAP_SHARE * nonzeros[0] + 3 * OVERHEAD_NONZEROS else 1)
    return visits


@dataclass(frozen=True)
class Cycle:
    operators: Sequence[Operator]
    transfers: Sequence[tuple[csr_array, csr_array]]  # P and its transpose
    smoother: Smoother
    coarsest: Map
    visits: Sequence[int]  # to each level, for each visit to the one above
    overcorrection: float = 1.0

    def __call__(self, b: np.ndarray, depth: int = 0) -> np.ndarray:
        if depth == len(self.transfers):
            return self.coarsest(b)
        operator, (P, R) = self.operators[depth], self.transfers[depth]
        x, r = self.smoother.down(operator, b)
        correction = self._coarse_solve(times(R, r), depth + 1)
        # Under a level that is visited twice, too large a correction makes the cycle indefinite.
        if 2 not in self.visits[1 : depth + 1]:
            correction *= self.overcorrection
        add_times(x, P, correction)
        self.smoother.up(operator, x, b)
        return x

    def _coarse_solve(self, b: np.ndarray, depth: int) -> np.ndarray:
        x = self(b, depth)
        for _ in range(self.visits[depth] - 1 if depth < len(self.transfers) else 0):
            x += self(b - self.operators[depth].edges @ x, depth)
        return x
