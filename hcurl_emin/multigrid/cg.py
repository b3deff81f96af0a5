"""Preconditioned conjugate gradients, judged by the true residual.

On a complex symmetric matrix the inner products are not conjugated, which makes this COCG.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hcurl_emin._kernels import vectors
from hcurl_emin._parallel.threads import over_rows
from hcurl_emin.multigrid.outcome import Status
from hcurl_emin.sparse.vectors import dot, norm

Map = Callable[[np.ndarray], np.ndarray]

# The recurrence is checked against the true residual at the latest when it has fallen this far.
TRUSTED_REDUCTION = 1e-11
# A restart is worth another only if it brings the true residual down to this share.
USEFUL_REDUCTION = 0.7
# On a singular system, the least number of iterations without progress before giving up.
PATIENCE = 12


@dataclass(frozen=True)
class Krylov:
    multiply: Map
    precondition: Map
    singular: bool = False  # b may then be incompatible, and the iterates may run away
    hermitian: bool = True  # else complex symmetric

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
        recurrence reaches its target the true residual decides, and CG may start again from it.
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

    def _inner(self, x: np.ndarray, y: np.ndarray) -> Any:
        return dot(x.view(np.float64), y.view(np.float64)) if self.hermitian else dot(x, y)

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
        steps = conjugate_gradients(self.multiply, self.precondition, self._inner, x, r)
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


def conjugate_gradients(
    multiply: Map, precondition: Map, inner: Callable[..., Any], x: np.ndarray, r: np.ndarray
) -> Iterator[float]:
    """Improve x and its residual r in place, and yield ‖r‖ after each step until a breakdown."""
    size, p, previous = len(r), np.zeros_like(r), 1.0
    while True:
        z = precondition(r)
        current = inner(r, z)
        over_rows(vectors.scale_and_add, size, size, current / previous, p, z)
        Ap = multiply(p)
        curvature = inner(p, Ap)
        if not (_usable(current) and _usable(curvature)):
            return
        squares = over_rows(vectors.advance, size, size, current / curvature, p, Ap, x, r)
        yield sum(squares) ** 0.5
        previous = current


def _report_from(start: np.ndarray, callback: Callable[..., Any], step: np.ndarray) -> None:
    callback(start + step)


def _usable(product: complex) -> bool:
    return bool(np.isfinite(product)) and (
        product != 0 if isinstance(product, complex) else product > 0
    )
