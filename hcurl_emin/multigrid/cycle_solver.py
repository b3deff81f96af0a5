"""A Krylov method around a cycle, which works on a finest level in an order of its own."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._parallel import using_threads
from hcurl_emin.level import Level
from hcurl_emin.multigrid.iteration import Iteration
from hcurl_emin.multigrid.method import checked
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.multigrid.solver import Solver, part_by_part
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import norm
from hcurl_emin.system.diagnosis import cause_of_failure, suspicion_of
from hcurl_emin.system.ordering import Ordering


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
