"""Running a Krylov method, and judging it by the true residual."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hcurl_emin.multigrid.outcome import Status
from hcurl_emin.protocols import Krylov, Map
from hcurl_emin.sparse.vectors import norm

# These three were tuned on the model problems with σ down to 1e-7, and with σ = 0.
# The recurrence is checked against the true residual at the latest when it has fallen this far.
TRUSTED_REDUCTION = 1e-11
# A restart is worth another only if it brings the true residual down to this share.
USEFUL_REDUCTION = 0.7
# On a singular system, the least number of iterations without progress before giving up.
PATIENCE = 12


@dataclass(frozen=True)
class Iteration:
    method: Krylov
    multiply: Map
    precondition: Map
    singular: bool = False  # b may then be incompatible, and the iterates may run away

    def solve(
        self,
        residual_of: Map,
        x: np.ndarray,
        tolerance: float,
        maxiter: int,
        callback: Callable[[np.ndarray], Any] | None,
    ) -> tuple[np.ndarray, Status, list[float]]:
        """Returns x, the status and the residual norms, of which the last is a true one.

        Rounding lets the recurrence fall on after the true residual has stopped. So whenever the
        recurrence reaches its target the true residual decides, and the method may start from it.
        """
        r = residual_of(x)
        norms = [norm(r)]
        target = max(tolerance, TRUSTED_REDUCTION * norms[0])
        while norms[-1] > tolerance:
            start, before = x, norms[-1]
            report = partial(_report_from, start, callback) if callback else None
            correction, failure = self._reduce(r, target, maxiter, norms, report)
            x = start + correction
            r = residual_of(x)
            norms[-1] = norm(r)
            if norms[-1] <= tolerance:
                break
            if failure == "max_iterations":
                return x, failure, norms
            if not norms[-1] <= before:
                x, norms[-1] = start, before
            if failure or norms[-1] > USEFUL_REDUCTION * before:
                return x, failure or "stagnated", norms
            target = max(tolerance / 2, norms[-1] / 100)
        return x, "converged", norms

    def on_real_parts(self) -> "Iteration":
        """For a real A and a complex b: the parts side by side, as one real vector."""
        maps = (partial(_on_real_parts, each) for each in (self.multiply, self.precondition))
        return Iteration(self.method, next(maps), next(maps), self.singular)

    def _reduce(
        self,
        r: np.ndarray,
        target: float,
        maxiter: int,
        norms: list[float],
        report: Callable[[np.ndarray], Any] | None,
    ) -> tuple[np.ndarray, Status | None]:
        """A correction that takes the recurrence's residual to the target, or why there is none."""
        x = np.zeros_like(r)
        best, best_norm, best_at = np.zeros_like(r) if self.singular else x, norms[-1], len(norms)
        steps = self.method.iterate(self.multiply, self.precondition, x, r)
        while len(norms) <= maxiter:
            current = next(steps, None)
            if current is None:
                return best, "breakdown"
            norms.append(current)
            if report:
                report(x)
            if current <= target:
                return x, None
            if self.singular and current < best_norm:
                best[:], best_norm, best_at = x, current, len(norms)
            patience_is_over = len(norms) - best_at > max(PATIENCE, best_at)
            if self.singular and patience_is_over and current > 10 * best_norm:
                return best, "stagnated"
        return best, "max_iterations"


def _on_real_parts(function: Map, v: np.ndarray) -> np.ndarray:
    return function(v.view(complex)).view(float)


def _report_from(start: np.ndarray, callback: Callable[..., Any], step: np.ndarray) -> None:
    callback(start + step)
