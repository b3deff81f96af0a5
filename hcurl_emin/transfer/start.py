"""Where the energy minimization starts. Each start satisfies the constraint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import with_data
from hcurl_emin.transfer.constraint import Constraint


@dataclass(frozen=True)
class Whitney:
    """The Whitney forms φₐ∇φᵦ - φᵦ∇φₐ of the columns of P_nodal.

    On nested simplices this is the finite-element prolongator.
    """

    def start(self, level: Level, constraint: Constraint) -> csr_array:
        return constraint.whitney_forms(level.gradient.ends)


@dataclass(frozen=True)
class LeastNorm:
    """The prolongator with the smallest entries that commutes."""

    def start(self, level: Level, constraint: Constraint) -> csr_array:
        return constraint.correct(with_data(constraint.N, np.zeros(constraint.N.nnz)))


@dataclass(frozen=True)
class AllOnes:
    """The paper's start. It depends on how the coarse edges happen to be oriented."""

    def start(self, level: Level, constraint: Constraint) -> csr_array:
        return constraint.correct(with_data(constraint.N, np.ones(constraint.N.nnz)))


@dataclass(frozen=True, repr=False)
class Earlier:
    """Earlier prolongators for the same coarse edges, cut to today's pattern."""

    _prolongators: Sequence[csr_array]

    def start(self, level: Level, constraint: Constraint) -> csr_array:
        P, N = self._prolongators[level.depth], constraint.N
        if P.shape != N.shape:
            raise ValueError(
                f"The earlier prolongator is {P.shape[0]} x {P.shape[1]}, but this level needs "
                f"{N.shape[0]} x {N.shape[1]}. Take it from a hierarchy with the same coarsening."
            )
        return constraint.correct(constraint.on_pattern(P))
