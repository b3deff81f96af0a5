"""A multigrid hierarchy as a solver."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hcurl_emin._parallel import using_threads
from hcurl_emin.level import Level
from hcurl_emin.multigrid.iteration import Iteration
from hcurl_emin.multigrid.method import Method, checked
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.multigrid.solver import Solver, part_by_part
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.stopwatch import timed
from hcurl_emin.system.diagnosis import cause_of_failure, suspicion_of
from hcurl_emin.system.gradient_checks import check_definite, check_signs
from hcurl_emin.system.ordering import Ordering
from hcurl_emin.system.system import System, prepare_system
from hcurl_emin.transfer.reuse import Reuse, Reused, reusing


class Hierarchy(Solver):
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
            self._levels = method.levels(finest, reused or method.transfer)
        self._set_up_cycle()

    def _set_up_cycle(self) -> None:
        smoother, cycle = (checked(self.components, kind) for kind in ("smoother", "cycle"))
        with using_threads(self.threads):
            relax = []
            for level in self._levels[:-1]:
                with timed(level, "smoother"):
                    relax.append(smoother.setup(level))
            with timed(self._levels[-1], "coarse_solver"):
                solve = checked(self.components, "coarse_solver").setup(self._levels[-1])
            self._cycle: Map = cycle.setup(self._levels, relax, solve)
            plain = self._cycle
            if self._method.reinforce and relax:
                with timed(self._levels[0], "reinforcement"):
                    self._cycle = self._method.reinforce(plain, self._levels[0])
        self._singular = bool(
            self._levels[0].insulated_nodes.any() or getattr(solve, "singular", 0)
        )
        self.decisions = {
            "ordering": "given" if self._ordering.is_callers else "breadth_first",
            "visits": " ".join(map(str, getattr(plain, "visits", [])[: len(relax)])),
            "singular": self._singular,
            "reinforced": self._cycle is not plain,
        }

    def precondition(self, r: np.ndarray) -> np.ndarray:
        """Apply one cycle to the residual r."""
        r = np.asarray(r, np.result_type(r, self._matrix.dtype))
        return self._ordering.unpermute(self._iteration().precondition(self._ordering.permute(r)))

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
        method, energy = (
            replace(self._method, max_levels=len(self._levels)),
            self._levels[0].given_energy,
        )
        return Hierarchy(system, self._ordering, method, self.threads, reused, energy=energy)

    @property
    def is_reinforced(self) -> bool:
        """Whether stronger relaxation has joined the smoother's; see `reinforce`."""
        return bool(self.decisions["reinforced"])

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

    def _iteration(self) -> Iteration:
        edges, permute, unpermute = self._levels[0].edges, *self._permutations()
        multiply, cycle = edges.__matmul__, self._cycle
        if edges.dtype.kind != "c":
            multiply, cycle = part_by_part(multiply), part_by_part(cycle)
        if self._matrix is not self.A:

            def multiply(v: np.ndarray) -> np.ndarray:
                return permute(self.A @ unpermute(v))

        return Iteration(checked(self.components, "krylov"), multiply, cycle, self._singular)

    def _permutations(self) -> tuple[Map, Map]:
        return self._ordering.permute, self._ordering.unpermute

    def _precondition_any(self, r: np.ndarray) -> np.ndarray:
        return self.precondition(r)

    def _cause(self, outcome: Outcome, b: np.ndarray, tolerance: float) -> str:
        x, b_inside = self._ordering.permute(outcome.x), self._ordering.permute(b)
        ending = outcome.status, outcome.relative_residual
        cause = cause_of_failure(self._levels[0], self._singular, *ending, x, b_inside, tolerance)
        return cause or suspicion_of(self.components) or super()._cause(outcome, b, tolerance)

    def __getstate__(self) -> dict[str, Any]:  # closures and factors cannot be pickled
        return {name: v for name, v in vars(self).items() if name not in ("levels", "_cycle")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._set_up_cycle()
