"""Arnoldi's method for the preconditioned matrix MA, in the energy inner product.

For a symmetric M and a real A it is Lanczos' method with full reorthogonalization.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hcurl_emin.protocols import Map

# A vector's energy is to keep this many times the size of its rounding. Any value from 1e4 to 1e8
# gave the same ends of the spectrum on the model problems with σ = 0.
SAFE_ENERGY = 1e6
# The basis takes at most this many bytes, unless that is less than the fewest steps need.
BASIS_BYTES = 2e9


@dataclass(frozen=True)
class Pencil:
    """A and M as functions, and the energy: A itself, or the real twin of a complex A."""

    multiply: Map
    precondition: Map
    twin: Map | None  # None for a real A
    magnitude: np.ndarray  # the size of the energy's diagonal entries without cancellation
    noise: float  # the share of that which is rounding

    def apply(self, v: np.ndarray) -> np.ndarray:
        return self.precondition(self.multiply(v))

    def measure(self, v: np.ndarray) -> tuple[np.ndarray, float, float]:
        """The energy matrix times v, the energy of v, and the rounding in that energy."""
        Ev = (self.twin or self.multiply)(v)
        return Ev, np.vdot(v, Ev).real, self.noise * np.vdot(v, self.magnitude * v).real


@dataclass(frozen=True)
class Ritz:
    """Ritz pairs, ascending by real part if A is real and by modulus if it is complex."""

    values: np.ndarray
    residuals: np.ndarray  # if MA is symmetric in energy, an eigenvalue lies this near to each
    coefficients: np.ndarray
    basis: np.ndarray

    def vector(self, index: int) -> np.ndarray:
        """The Ritz vector, or its real part if A is real."""
        y = self.coefficients[:, index]
        return (y if np.iscomplexobj(self.basis) else y.real) @ self.basis


def arnoldi(
    pencil: Pencil, start: np.ndarray, settled: Callable[[Ritz], Any], fewest: int, most: int
) -> Ritz:
    """Take at least the fewest steps, and go on until the Ritz pairs have settled."""
    dtype = complex if pencil.twin else float
    most = min(most, max(fewest, int(BASIS_BYTES / (len(start) * np.dtype(dtype).itemsize))))
    V, H = np.empty((most + 1, len(start)), dtype), np.zeros((most + 1, most), dtype)
    Ev, energy, rounding = pencil.measure(start.astype(dtype))
    V[0], recent = start / energy**0.5, [Ev / energy**0.5]  # the energy times the last two of V
    k, next_check, usual_rounding = 0, fewest, rounding / energy
    for step in range(1, most + 1):
        w = pencil.apply(V[k]) if pencil.twin else pencil.precondition(recent[-1])
        if not np.isfinite(w).all():
            raise ValueError("The preconditioner gave NaN or infinity, so it has no spectrum.")
        w, Ew, energy, rounding = _orthogonalized(pencil, w, V[: k + 1], recent, H[: k + 1, k])
        k += 1
        H[k, k - 1] = length = abs(energy) ** 0.5
        if energy <= max(rounding, pencil.noise * np.abs(H).max() ** 2):  # nothing new is left
            break
        V[k], recent = w / length, [recent[-1], Ew / length]
        if step == most:
            break
        if step >= next_check:
            if settled(_ritz(V, H, k)):
                break
            next_check = step + 1 + step // 16
        if rounding / energy > max(1 / SAFE_ENERGY, 100 * usual_rounding):
            k = _purify(V, H, k)
            Ev, _, rounding = pencil.measure(V[k])
            recent, usual_rounding = [Ev], max(usual_rounding, rounding)
    return _ritz(V, H, k)


def _orthogonalized(
    pencil: Pencil, w: np.ndarray, V: np.ndarray, recent: list[np.ndarray], shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """w without its shares of V, which are added to `shares`; and `pencil.measure` of that."""
    # Lanczos' step first, so that one pass over all of V is enough as a rule.
    for back, Ev in enumerate(reversed(recent), 1):
        shares[-back] = np.vdot(Ev, w)
        w = w - shares[-back] * V[-back]
    Ew, energy, rounding = pencil.measure(w)
    for _ in range(2):
        more, before = (V @ Ew.conj()).conj(), energy
        if np.vdot(more, more).real <= pencil.noise * energy:
            break
        shares += more
        w -= more @ V
        Ew, energy, rounding = pencil.measure(w)
        if energy > before / 2:
            break
    return w, Ew, energy, rounding


def _purify(V: np.ndarray, H: np.ndarray, k: int) -> int:
    """Rid the basis of A's null space, at the price of one vector. Returns the new k.

    The energy does not see the null space, so the basis grows along it until rounding takes over.
    This restart with a zero shift makes it the basis that MA times the start would have led to.
    """
    Q, R = np.linalg.qr(H[: k + 1, :k])
    V[:k] = Q.T @ V[: k + 1]
    H[:] = 0
    H[:k, : k - 1] = R @ Q[:k, : k - 1]
    return k - 1


def _ritz(V: np.ndarray, H: np.ndarray, k: int) -> Ritz:
    values, vectors = np.linalg.eig(H[:k, :k])
    order = np.argsort(np.abs(values) if np.iscomplexobj(H) else values.real)
    values, vectors = values[order], vectors[:, order]
    return Ritz(values, np.abs(H[k, k - 1] * vectors[-1]), vectors, V[:k])
