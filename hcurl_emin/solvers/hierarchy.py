"""A multigrid hierarchy as a solver."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._parallel.threads import using_threads
from hcurl_emin.multigrid.cg import Krylov, Map
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.multigrid.solver import Solver, part_by_part
from hcurl_emin.solvers.level import Level
from hcurl_emin.solvers.method import Method, build_levels
from hcurl_emin.solvers.reuse import Reuse, reusing
from hcurl_emin.sparse.products import scipy_times
from hcurl_emin.sparse.rows import reusing_drafts
from hcurl_emin.system.diagnosis import cause_of_failure
from hcurl_emin.system.gradient_checks import check_definite, check_signs
from hcurl_emin.system.numbering import Numbering
from hcurl_emin.system.system import System, prepare_system


class Hierarchy(Solver):
    """Conjugate gradients with a multigrid cycle. `emin_solver` and its kin make one."""

    def __init__(self, system: System, numbering: Numbering, method: Method, threads: int) -> None:
        super().__init__(system.A)
        self.threads = threads
        self._system, self._numbering, self._method = system, numbering, method
        with using_threads(threads), reusing_drafts():
            self._finest = Operator(numbering.matrix(system), numbering.gradient(system.D))
            check_definite(self._finest)
            check_signs(self._finest, numbering.edges)
            self._built = build_levels(self._finest, method)
            self._cycle: Map = self._built.cycle
            if method.reinforce and self._built.transfers:
                self._cycle = method.reinforce(self._built.cycle)

    def precondition(self, r: np.ndarray) -> np.ndarray:
        return self._numbering.leave(self._cycle(self._numbering.enter(r)))

    def update(self, A: Any, reuse: Reuse = "prolongators") -> "Hierarchy":
        """A hierarchy for another matrix on the same mesh, which saves part of the setup.

        "prolongators" keeps them and forms only the coarse matrices. "patterns" keeps the nodal
        prolongators, the patterns and the local factors, and minimizes anew. "warm_start" does so
        starting from this hierarchy's prolongators.
        """
        method = reusing(self._method, self._built.transfers, reuse)
        with using_threads(self.threads):
            system = prepare_system(A, self._system.callers_D)
        if not np.array_equal(system.nodes, self._system.nodes):
            raise ValueError("The new A has other Dirichlet edges; build a new hierarchy for it.")
        return Hierarchy(system, self._numbering, method, self.threads)

    @property
    def is_reinforced(self) -> bool:
        """Whether a slow trial solve made stronger smoothing join the cycle."""
        return self._cycle is not self._built.cycle

    @cached_property
    def levels(self) -> list[Level]:
        """Copies of the matrices, made on first use. For a complex A, those of S + ωM."""
        built = self._built
        matrices = [self._system.real_A, *built.coarse_matrices]
        gradients = [self._system.D, *(transfer.D_coarse for transfer in built.transfers)]
        levels = [Level(_tidy(A), _tidy(D)) for A, D in zip(matrices, gradients, strict=True)]
        for depth, transfer in enumerate(built.transfers):
            edges = self._numbering.edge_places if depth == 0 else slice(None)
            nodes = self._numbering.node_places if depth == 0 else slice(None)
            level = replace(
                levels[depth],
                P=_tidy(transfer.P[edges]),
                P_nodal=_tidy(transfer.P_nodal[nodes]),
                energies=[*transfer.energies, built.final_energies[depth]],
            )
            if transfer.aggregates is not None:
                level = replace(level, aggregates=transfer.aggregates[nodes].copy())
            if constraint := transfer.constraint:
                sizes = constraint.local_sizes()[edges]
                level = replace(level, local_sizes=sizes, repaired_rows=constraint.repaired_rows)
            levels[depth] = level
        return levels

    def level_table(self) -> list[dict[str, Any]]:
        matrices = [self.A, *self._built.coarse_matrices]
        return [
            {"edges": A.shape[0], "nodes": len(operator.nodes), "nonzeros": A.nnz}
            for A, operator in zip(matrices, self._built.cycle.operators, strict=True)
        ]

    @property
    def _singular(self) -> bool:
        coarsest = self._built.cycle.coarsest
        return bool(self._finest.void_nodes.any() or getattr(coarsest, "singular", False))

    def _krylov(self) -> tuple[Krylov, Map, Map]:
        enter, leave = self._numbering.enter, self._numbering.leave

        def complex_product(v: np.ndarray) -> np.ndarray:
            return enter(scipy_times(self.A, leave(v)))

        real = self.A.dtype.kind != "c"
        multiply = part_by_part(self._finest.edges.__matmul__) if real else complex_product
        return Krylov(multiply, part_by_part(self._cycle), self._singular, real), enter, leave

    def _cause(self, outcome: Outcome, b: np.ndarray, tolerance: float) -> str:
        x, b_inside = self._numbering.enter(outcome.x), self._numbering.enter(b)
        cause = cause_of_failure(self._finest, self._singular, outcome, x, b_inside, tolerance)
        return cause or super()._cause(outcome, b, tolerance)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "levels"}


def _tidy(M: csr_array) -> csr_array:
    return M.sorted_indices()
