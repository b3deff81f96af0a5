"""A solver for a whole space: relaxation there, and a correction on the lowest-order edges."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._parallel import using_threads
from hcurl_emin.level import Level
from hcurl_emin.multigrid.cycle_solver import CycleSolver
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.relaxation.hiptmair import SplitHiptmair
from hcurl_emin.relaxation.residuals import presmooth
from hcurl_emin.spaces.blocks import block_solves
from hcurl_emin.spaces.space import Space
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.sparse.products import add_times, times, transpose
from hcurl_emin.system.gradient_checks import trusting_signs
from hcurl_emin.transfer.reuse import Reuse

# Tuned on NGSolve's orders 1 to 4, where one sweep takes twice the iterations and a fourth saves no
# time. On seams three save a quarter of the iterations, and on octrees they cost under a tenth.
SPACE_SWEEPS = 3
# A level below with at most this share of the nonzeros gets a cycle for each of these weights, the
# inverse Chebyshev roots for eigenvalues from 0.4 to 1.15. That keeps the count flat on DOLFINx's
# degree 2 and takes no longer. An even number of cycles could be indefinite.
SMALL_SHARE, CHEAP_WEIGHTS = 0.12, (0.91, 1.29, 2.22)


class SpaceHierarchy(CycleSolver):
    """What `emin_solver` returns for higher order, hanging nodes and anti-periodic seams.

    A cycle relaxes on all unknowns of A and on all columns of its gradient, and corrects with
    the hierarchy of PᵀAP, where P embeds the lowest-order edges. The class offers all
    that `Hierarchy` does.

    Attributes
    ----------
    lowest_order : Hierarchy
        The hierarchy below, which got the options of `emin_solver`.
    components : dict
        Its components. The Krylov method among them iterates on the whole space.
    decisions : dict
        Its decisions, and `space_sweeps`, `lowest_order_cycles` and the number of `virtual_edges`.

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.problems.octree import octree_problem
    >>> problem = octree_problem(n=16)
    >>> ml = emin_solver(problem.A, problem.D)
    >>> ml.decisions["virtual_edges"] > 0, ml.run(problem.b).status
    (True, 'converged')
    """

    def __init__(
        self, space: Space, build: Callable[[csr_array], Hierarchy], sweeps: int, reinforce: bool
    ) -> None:
        super().__init__(space.A)
        embedding = space.embedding
        self._space, self._level, self._reinforce = space, space.checked_level(), reinforce
        self._matrix, self._ordering, self._cycle = space.matrix, space.ordering, self._two_grid
        self._P = as_csr(embedding.P[space.ordering.edges])
        self._R = transpose(self._P)
        matrix = self._level.edges.galerkin(self._P, self._R)
        matrix.sort_indices()  # in place, or the hierarchy would make a sorted copy
        with trusting_signs(embedding.virtual_edges > 0):
            self.lowest_order = below = build(matrix)
        self.threads, self.components = below.threads, below.components
        self._weights = CHEAP_WEIGHTS if matrix.nnz <= SMALL_SHARE * self.A.nnz else (1.0,)
        sweeps = max(sweeps, SPACE_SWEEPS)
        self._relax = SplitHiptmair(sweeps).setup(self._level)
        # Virtual edges are linearly dependent, so the matrix below is singular even if A is not.
        self._singular = bool(
            self._level.insulated_nodes.any()
            or (below.decisions["singular"] and not embedding.virtual_edges)
        )
        # Where P reaches every unknown, the hierarchy below relaxes what needs it.
        wanted = reinforce and self._P.shape[1] < space.free.sum()
        self._blocks = block_solves(self._level, self._P @ embedding.D) if wanted else None
        self.decisions = {
            **below.decisions,
            "reinforced": below.is_reinforced or self._blocks is not None,
            "singular": self._singular,
            "space_sweeps": sweeps,
            "lowest_order_cycles": len(self._weights),
            "virtual_edges": embedding.virtual_edges,
        }

    def update(self, A: Any, reuse: Reuse = "prolongators") -> "SpaceHierarchy":
        """Make a solver for another matrix on the same space, as `Hierarchy.update` does.

        Parameters
        ----------
        A : sparse matrix
            The new matrix, with the same Dirichlet unknowns.
        reuse : {"prolongators", "patterns", "warm_start"}
            What the hierarchy below keeps.

        Returns
        -------
        SpaceHierarchy
            A new one. This one stays as it is.
        """
        build = partial(self.lowest_order.update, reuse=reuse)
        with using_threads(self.threads):
            space, sweeps = self._space.with_matrix(A), self.decisions["space_sweeps"]
            return SpaceHierarchy(space, build, sweeps, self._reinforce)

    @cached_property
    def levels(self) -> list[Level]:
        """The whole space, in the caller's order, and then the levels of the hierarchy below."""
        top, below = self._space.callers_level(), self.lowest_order.levels
        top.lead_to(below[0], self._space.embedding.P)
        return [top, *below]

    def level_table(self) -> list[dict[str, Any]]:
        """The numbers of unknowns, nodal unknowns and nonzeros of each level."""
        top = {"edges": self.A.shape[0], "nodes": len(self._level.nodes), "nonzeros": self.A.nnz}
        return [top, *self.lowest_order.level_table()]

    def _two_grid(self, b: np.ndarray) -> np.ndarray:
        x, r = presmooth(self._level, self._relax, b)
        if self._blocks:
            self._blocks(x, b, False)
            r = b - self._level.edges @ x
        add_times(x, self._P, self._correction(times(self._R, r)))
        if self._blocks:
            self._blocks(x, b, True)
        self._relax(x, b, True)
        return x

    def _correction(self, b: np.ndarray) -> np.ndarray:
        below = self.lowest_order
        x = self._weights[0] * below.precondition(b)
        for weight in self._weights[1:]:
            x += weight * below.precondition(b - below.A @ x)
        return x

    def _cause(self, outcome: Outcome, b: np.ndarray, tolerance: float) -> str:
        return self._space.unreachable(b, tolerance) or super()._cause(outcome, b, tolerance)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "levels"}
