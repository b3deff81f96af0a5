"""A Krylov method around a cycle, which works on a finest level in an order of its own."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.packs import WIDTH
from hcurl_emin._parallel import using_threads
from hcurl_emin.level import Level
from hcurl_emin.multigrid.iteration import Iteration
from hcurl_emin.multigrid.lockstep import column_norms, lockstep_cg
from hcurl_emin.multigrid.method import checked
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.multigrid.solver import Solver, checked_limits, part_by_part, unit_of
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import norm
from hcurl_emin.system.diagnosis import cause_of_failure, suspicion_of
from hcurl_emin.system.ordering import Ordering

# A block of eight took as long as about this many single solves, on the devices.
FEWEST_IN_BLOCK = 4


class CycleSolver(Solver):
    """A subclass sets the attributes below."""

    _level: Level  # the finest
    _matrix: csr_array  # that level's in the caller's order: A, or its real twin
    _ordering: Ordering
    _cycle: Map
    _singular: bool

    def precondition(self, r: np.ndarray) -> np.ndarray:
        """Apply one cycle to the residual r."""
        r = np.asarray(r, np.result_type(r, self._matrix.dtype))
        return self._ordering.unpermute(self._iteration().precondition(self._ordering.permute(r)))

    @property
    def is_reinforced(self) -> bool:
        """Whether stronger relaxation has joined the smoother's; see `reinforce`."""
        return bool(self.decisions["reinforced"])

    def _iteration(self) -> Iteration:
        permute, unpermute = self._permutations()
        multiply, cycle = self._level.edges.__matmul__, self._cycle
        if self._matrix.dtype.kind != "c":
            multiply, cycle = part_by_part(multiply), part_by_part(cycle)
        if self._matrix is not self.A:

            def multiply(v: np.ndarray) -> np.ndarray:
                return permute(self.A @ unpermute(v))

        return Iteration(checked(self.components, "krylov"), multiply, cycle, self._singular)

    def _permutations(self) -> tuple[Map, Map]:
        return self._ordering.permute, self._ordering.unpermute

    def _precondition_any(self, r: np.ndarray) -> np.ndarray:
        return self.precondition(r)

    def _takes_blocks(self) -> bool:
        """Whether the cycle works on an array of vectors as it does on one."""
        return False

    def _run_each(self, columns: list[np.ndarray], starts: list, **limits: Any) -> list[Outcome]:
        outcomes: list[Outcome] = []
        alike = np.result_type(self.A.dtype, columns[0], 0.0 if starts[0] is None else starts[0])
        if self._takes_blocks() and alike == self.A.dtype and not limits["callback"]:
            while len(columns) - len(outcomes) >= FEWEST_IN_BLOCK:
                block = slice(len(outcomes), len(outcomes) + WIDTH)
                outcomes += self._run_block(columns[block], starts[block], **limits)
        done = len(outcomes)
        return outcomes + super()._run_each(columns[done:], starts[done:], **limits)

    def _run_block(self, columns: list[np.ndarray], starts: list, **limits: Any) -> list[Outcome]:
        """Solve in lockstep. A column whose recomputed residual misses goes on by itself."""
        maxiter, count = (
            checked_limits(limits["rtol"], limits["atol"], limits["maxiter"]),
            len(columns),
        )
        B, X = np.zeros((2, len(columns[0]), WIDTH), self.A.dtype)
        B[:, :count] = np.transpose(columns)
        units = unit_of(B)
        B /= units
        sizes = column_norms(B)
        if starts[0] is not None:
            X[:, :count] = np.transpose(starts) / units[:count] * (sizes[:count] > 0)
        tolerances = np.maximum(limits["rtol"] * sizes, limits["atol"] / units)
        r = (B if starts[0] is None else B - self.A @ X).take(self._ordering.edges, 0)
        with using_threads(self.threads):
            steps = self._level.edges.__matmul__, self._cycle
            change, histories = lockstep_cg(*steps, r, tolerances, maxiter)
        X += change.take(self._ordering.edge_places, 0)
        left, outcomes = column_norms(B - self.A @ X), []
        for k, x in enumerate((X * units).T[:count]):
            norms = [float(units[k] * size) for size in [*histories[k][:-1], left[k]]]
            outcome = Outcome(x, "converged", norms, float(left[k] / (sizes[k] or 1)))
            if not histories[k][-1] <= tolerances[k]:
                outcome = self.run(columns[k], x0=starts[k], **limits)
            elif not left[k] <= tolerances[k]:
                rest: dict[str, Any] = limits | {"maxiter": maxiter - outcome.iterations}
                outcome = self.run(columns[k], x0=x, **rest)
                outcome = replace(outcome, residuals=norms[:-1] + outcome.residuals)
            outcomes.append(outcome)
        return outcomes

    def _cause(self, outcome: Outcome, b: np.ndarray, tolerance: float) -> str:
        x, b_inside, r = map(self._ordering.permute, (outcome.x, b, b - self.A @ outcome.x))
        iteration = self._iteration()
        solver = (
            (iteration.multiply, partial(self._accurate, iteration)) if self._singular else None
        )
        with using_threads(self.threads):
            cause = cause_of_failure(self._level, x, b_inside, r, tolerance, solver)
        return cause or suspicion_of(self.components) or super()._cause(outcome, b, tolerance)

    def _accurate(self, iteration: Iteration, b: np.ndarray) -> np.ndarray | None:
        """A solution in the inner order, if one is to be had quickly."""
        if b.dtype != self.A.dtype:
            iteration = iteration.on_real_parts()
        inside = b.view(self.A.dtype)
        x, status, _ = iteration.solve(
            lambda x: inside - iteration.multiply(x), 0 * inside, 1e-9 * norm(b), 200, None
        )
        return x.view(b.dtype) if status == "converged" else None
