"""The multigrid cycles."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.protocols import Map, Relax
from hcurl_emin.relaxation.residuals import presmooth
from hcurl_emin.sparse.products import add_times, times
from hcurl_emin.validation import number

# A second visit to a level may cost this share of the work on the finest. Tuned on the model
# problems, up to a million edges.
CHEAP_SHARE = 0.06
# Calling the kernels for a level took as long as this many of its nonzeros, on Zen 3.
OVERHEAD_NONZEROS = 30_000


@dataclass(frozen=True)
class VCycle:
    """One visit to each level.

    Parameters
    ----------
    overcorrection : float
        The factor on coarse corrections, below 2; the textbook's is 1. Truncated basis functions
        have too much energy, so that their correction falls short. The default was tuned on the
        model problems and on Netgen's cube and square.
    """

    overcorrection: float = 1.15

    def __post_init__(self) -> None:
        number("overcorrection", self.overcorrection, 2)

    def setup(self, levels: Sequence[Level], relax: Sequence[Relax], coarse_solve: Map) -> Map:
        visits = self.visits([level.edges.nonzeros for level in levels])
        second_is_v = isinstance(self, FCycle)
        return Recursion(levels, relax, coarse_solve, visits, self.overcorrection, second_is_v)

    def visits(self, nonzeros: Sequence[int]) -> list[int]:
        """How often each level is visited, for each visit to the one above."""
        return [1] * len(nonzeros)


@dataclass(frozen=True)
class WCycle(VCycle):
    """Two visits to each coarse level. `overcorrection` acts on the finest level only."""

    def visits(self, nonzeros: Sequence[int]) -> list[int]:
        return [1] + [2] * (len(nonzeros) - 1)


@dataclass(frozen=True)
class FCycle(WCycle):
    """An F-cycle and then a V-cycle on each coarse level.

    With more than three levels this is not quite symmetric, which CG tolerates as a rule.
    """


@dataclass(frozen=True)
class CheapWCycle(VCycle):
    """Two visits to the levels on which they cost little, and one to the others.

    `overcorrection` does not act below a level that is visited twice.
    """

    def visits(self, nonzeros: Sequence[int]) -> list[int]:
        visits = [1]
        for depth in range(1, len(nonzeros)):
            cost = prod(visits) * sum(count + OVERHEAD_NONZEROS for count in nonzeros[depth:])
            visits.append(2 if cost <= CHEAP_SHARE * nonzeros[0] + 3 * OVERHEAD_NONZEROS else 1)
        return visits


@dataclass(frozen=True)
class Recursion:
    levels: Sequence[Level]
    relax: Sequence[Relax]
    coarse_solve: Map
    visits: Sequence[int]
    overcorrection: float
    second_is_v: bool

    def __call__(self, b: np.ndarray, depth: int = 0, as_v: bool = False) -> np.ndarray:
        level = self.levels[depth]
        if level.transfer is None:
            return self.coarse_solve(b)
        x, r = presmooth(level, self.relax[depth], b)
        coarse, coarse_b = self.levels[depth + 1], times(level.transfer.R, r)
        correction = self(coarse_b, depth + 1, as_v)
        if self.visits[depth + 1] == 2 and coarse.transfer and not as_v:
            correction += self(coarse_b - coarse.edges @ correction, depth + 1, self.second_is_v)
        # Under a level that is visited twice, too large a correction makes the cycle indefinite.
        if 2 not in self.visits[: depth + 1]:
            correction *= self.overcorrection
        add_times(x, level.transfer.P, correction)
        self.relax[depth](x, b, True)
        return x
