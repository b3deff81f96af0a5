"""A multigrid hierarchy as a solver."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hcurl_emin._parallel import using_threads
from hcurl_emin.coarsening.edge_laplacian import choose_nodal_matrix
from hcurl_emin.contracts import is_ours
from hcurl_emin.level import Level
from hcurl_emin.multigrid.cg import CG
from hcurl_emin.multigrid.coarsest import DirectSolve
from hcurl_emin.multigrid.cycle_solver import CycleSolver
from hcurl_emin.multigrid.method import Method, checked
from hcurl_emin.multigrid.reinforcement import Reinforcement, with_more_sweeps
from hcurl_emin.relaxation.hiptmair import SplitHiptmair, SymmetricHiptmair
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.stopwatch import timed
from hcurl_emin.system.gradient_checks import check_definite, check_signs
from hcurl_emin.system.ordering import Ordering
from hcurl_emin.system.system import System, prepare_system
from hcurl_emin.transfer.reuse import Reuse, Reused, reusing

# These components also work on a block of vectors.
ON_BLOCKS = {SplitHiptmair, SymmetricHiptmair, DirectSolve, CG}


class Hierarchy(CycleSolver):
    """A Krylov method with a multigrid cycle, as `emin_solver` and its kin return it.

    It has the methods of `Solver`, and can be pickled if its components can.

    Attributes
    ----------
    components : dict
        The component in effect of each kind, such as `"smoother"`.
    decisions : dict
        What the solver decided by itself, such as the ordering.
    """

    def __init__(
        self,
        system: System,
        ordering: Ordering,
        method: Method,
        threads: int,
        reused: Reused | None = None,
        earlier: Reinforcement | None = None,
        **inputs: Any,
    ) -> None:
        super().__init__(system.A)
        self.threads, self.components = threads, method.components
        self._system, self._ordering, self._method = system, ordering, method
        self._matrix = system.A if method.is_complex else system.real_A
        self._rotation = system.rotation if method.is_complex else 1.0
        with using_threads(threads), timed(self, "levels"):
            edges = ordering.matrix(self._matrix, system.entry_floor)
            finest = Level(edges, ordering.gradient(system.D), rotation=self._rotation, **inputs)
            check_definite(finest)
            check_signs(finest, ordering.edges)
            if finest.coarsens_by_edges and not reused:
                choose_nodal_matrix(finest)
            if method.adapts_sweeps:
                smoother = with_more_sweeps(self.components["smoother"], finest)
                self.components = method.components | {"smoother": smoother}
            self._level = finest
            self._levels = method.levels(finest, reused or method.transfer)
        for level in self._levels:  # only the checks and the minimizer needed it
            vars(level).pop("real_edges", None)
        self._set_up_cycle(earlier)

    def _set_up_cycle(self, earlier: Reinforcement | None = None) -> None:
        smoother, cycle = (checked(self.components, kind) for kind in ("smoother", "cycle"))
        finest, coarsest = self._levels[0], self._levels[-1]
        with using_threads(self.threads):
            extra, relax = None, []
            if self._method.reinforce and finest is not coarsest:
                with timed(finest, "reinforcement"):
                    extra = Reinforcement(finest, self._method.tangents, earlier)
            for level in self._levels[:-1]:
                with timed(level, "smoother"):
                    if extra and level is finest:
                        relax.append(extra.around(smoother, level))
                    else:
                        relax.append(smoother.setup(level))
            with timed(coarsest, "coarse_solver"):
                solve = checked(self.components, "coarse_solver").setup(coarsest)
            self._cycle = cycle.setup(self._levels, relax, solve)
        self._reinforcement = extra
        self._singular = bool(finest.insulated_nodes.any() or getattr(solve, "singular", False))
        self.decisions = {
            "ordering": "given" if self._ordering.is_callers else "breadth_first",
            "coarsened_by": "edges" if finest.coarsens_by_edges else "nodal",
            "visits": " ".join(map(str, getattr(self._cycle, "visits", [])[: len(relax)])),
            "singular": self._singular,
            "reinforced": bool(extra),
            "potential_cycle": bool(extra and extra.potentials),
            "thin_layer_edges": sum(map(len, extra.layers.layers)) if extra and extra.layers else 0,
        }

    def update(self, A: Any, reuse: Reuse = "prolongators") -> "Hierarchy":
        """Make a hierarchy for another matrix on the same mesh, and save part of the setup.

        Parameters
        ----------
        A : sparse matrix
            The new matrix, with the same Dirichlet edges.
        reuse : {"prolongators", "patterns", "warm_start"}
            The first keeps the prolongators, and forms only the coarse matrices. The second keeps
            the nodal prolongators, the patterns and the local factors, and minimizes anew. The
            third does so from this hierarchy's prolongators.

        Returns
        -------
        Hierarchy
            A new one. This one stays as it is.
        """
        transfers = [level.transfer for level in self._levels if level.transfer]
        reused = reusing(transfers, self._method.transfer, reuse)
        with using_threads(self.threads):
            system = prepare_system(A, self._system.callers_D)
        if not np.array_equal(system.nodes, self._system.nodes):
            raise ValueError("The new A has other Dirichlet edges; build a new hierarchy for it.")
        method, old = replace(self._method, max_levels=len(self._levels)), self._level
        kept: dict[str, Any] = {"energy": old.given_energy, "nodal": old.given_nodal}
        arguments = self._ordering, method, self.threads, reused, self._reinforcement
        return Hierarchy(system, *arguments, **kept)

    @cached_property
    def levels(self) -> list[Level]:
        """The levels from the finest down. The finest has the caller's order of edges."""
        inner, *coarser = self._levels
        edges, nodes = self._ordering.edge_places, self._ordering.node_places
        finest = inner.reordered(Symmetric.of(self._matrix), self._system.D, edges, nodes)
        finest.A = self._matrix.sorted_indices()
        return [finest, *coarser]

    def level_table(self) -> list[dict[str, Any]]:
        return [
            {"edges": len(k.edges), "nodes": len(k.nodes), "nonzeros": k.edges.given_entries}
            for k in self._levels
        ]

    def _takes_blocks(self) -> bool:
        kinds = (type(self.components[kind]) for kind in ("smoother", "coarse_solver", "krylov"))
        return (
            self._matrix is self.A and is_ours(self.components["cycle"]) and {*kinds} <= ON_BLOCKS
        )

    def __getstate__(self) -> dict[str, Any]:  # closures and factors cannot be pickled
        return {
            name: v
            for name, v in vars(self).items()
            if name not in ("levels", "_cycle", "_reinforcement")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._set_up_cycle()
