"""What each kind of component must offer.

A component is any object with the one method of its protocol; it inherits from nothing. Make it a
frozen dataclass, and its fields become keys of a sweep and columns of the rows. The levels that it
gets are in the hierarchy's own order of edges and nodes; `ordering="given"` keeps the caller's.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.level import Level

if TYPE_CHECKING:
    from hcurl_emin.transfer.constraint import Constraint

Map = Callable[[np.ndarray], np.ndarray]
Relax = Callable[[np.ndarray, np.ndarray, bool], None]


class Coarsening(Protocol):
    """The first line of Algorithm 3: the prolongator of the nodes."""

    def coarsen(self, level: Level) -> csr_array | tuple[csr_array, np.ndarray | None]:
        """Coarsen the nodes, as a rule by `level.nodal`.

        Returns
        -------
        P_nodal : sparse matrix
            Nodes x coarse nodes. Each row sums to one, and no column is empty.
        aggregates : ndarray, optional
            The coarse node of each node, with a weight in that node's row of `P_nodal`.
            Without it, Algorithm 1 finds aggregates.
        """


class Start(Protocol):
    """The edge prolongator from which the minimization starts."""

    def start(self, level: Level, constraint: "Constraint") -> csr_array:
        """Return a P that commutes; `constraint.enforce` makes one of any matrix."""


class Minimizer(Protocol):
    """The last line of Algorithm 3: lowering ½ trace(PᵀEP), where E is `level.energy`."""

    def minimize(
        self, level: Level, P: csr_array, constraint: "Constraint"
    ) -> csr_array | tuple[csr_array, list[float]]:
        """Improve P, which may be overwritten.

        Returns
        -------
        P : sparse matrix
            It still commutes, and lies within `constraint.pattern`. A step that went through
            `constraint.project` keeps both true.
        energies : list of float, optional
            The energy before each step.
        """


class Smoother(Protocol):
    """Relaxation on each level above the coarsest."""

    def setup(self, level: Level) -> Relax:
        """Prepare for one level, and return `relax(x, b, reverse)`.

        That function improves x in place as a solution of `level.A @ x == b`. `reverse` is true
        after the coarse correction: for CG, it must then take its steps in the opposite order.
        Where σ = 0, the diagonal of DᵀAD is only rounding, and on coarse levels some of A's may
        be too: leave those rows out rather than divide by them.
        """


class CoarseSolver(Protocol):
    """The solve on the coarsest level, whose matrix is singular wherever σ = 0."""

    def setup(self, level: Level) -> Map:
        """Prepare for the level, and return a function from b to x."""


class Cycle(Protocol):
    """The order in which the levels are visited."""

    def setup(self, levels: Sequence[Level], relax: Sequence[Relax], coarse_solve: Map) -> Map:
        """Return the preconditioner, a function from a residual on `levels[0]` to a correction.

        `relax` has the smoother's function for each level above the coarsest. The vectors are
        complex if the levels are, so start from `np.zeros_like(b)`.
        """


class Krylov(Protocol):
    """The outer iteration. The solver counts its steps, stops it, and judges its result."""

    def iterate(
        self, multiply: Map, precondition: Map, x: np.ndarray, r: np.ndarray
    ) -> Iterator[float]:
        """Solve Ax = r in place, from x = 0, and yield the norm of the residual after each step.

        r may be overwritten. The vectors are complex only if A is. To return is to break down.
        """
