"""Relaxation that ends with the residual, which the library's own smoothers have at hand."""

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.protocols import Relax
from hcurl_emin.sparse.vectors import is_zero, zeros_like


class OwnRelaxation:
    """A `Relax` whose work is done by `with_residual`. That returns b - Ax if it knows it."""

    def with_residual(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> np.ndarray | None:
        raise NotImplementedError

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        self.with_residual(x, b, reverse)


def relaxed_residual(
    level: Level, relax: Relax, x: np.ndarray, b: np.ndarray, reverse: bool
) -> np.ndarray:
    """Relax x in place, and return its residual."""
    if hasattr(relax, "with_residual"):
        r = relax.with_residual(x, b, reverse)
        return residual(level, x, b) if r is None else r
    relax(x, b, reverse)
    return residual(level, x, b)


def residual(level: Level, x: np.ndarray, b: np.ndarray) -> np.ndarray:
    """b - Ax, which is b itself when a cycle starts from zero."""
    if is_zero(x):
        return b
    r = level.edges @ x
    return np.subtract(b, r, out=r)


def presmooth(level: Level, relax: Relax, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x = zeros_like(b)
    return x, relaxed_residual(level, relax, x, b, False)
