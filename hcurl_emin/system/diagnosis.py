"""Why a solve missed its tolerance, where the finest level can tell."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hcurl_emin.contracts import is_ours, name_of
from hcurl_emin.level import Level
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.products import squares_times

CURE = "Make the source divergence-free there, or give that region a small σ."


def cause_of_failure(
    finest: Level,
    x: np.ndarray,
    b: np.ndarray,
    r: np.ndarray,
    tolerance: float,
    singular: tuple[Map, Callable[[np.ndarray], np.ndarray | None]] | None,
) -> str | None:
    """r is the residual of x. If A is singular, give its product and a solve that may fail."""
    size, lowest = np.linalg.norm(b), finest.gradient_energy.min(initial=0.0)
    if lowest < -1e-12 and (finest.gradient_energy < 0).mean() > 0.9:
        return (
            f"A is indefinite: nearly all gradients have negative energy, down to {lowest:.0e} of "
            "their scale. The method needs curl curl + σ with σ ≥ 0."
        )
    rounding = finest.noise * np.linalg.norm(finest.magnitude * x)
    if (unreachable := _part_along_null_gradients(finest, b)) > tolerance:
        return (
            f"b is incompatible: A is singular, since σ = 0 (to rounding) around "
            f"{finest.insulated_nodes.sum()} nodes, and Dᵀb is not zero there. No x has a relative "
            f"residual below {unreachable / size:.1e}. {CURE}"
        )
    if singular and np.linalg.norm(r) <= 100 * rounding:
        return "A is singular to rounding, so no smaller residual exists: raise rtol or σ."
    if singular and (unreachable := _part_along_a_null_vector(x, r, *singular)) > tolerance:
        return (
            "b is incompatible: a net current enters a floating conductor, or circles a hole in a "
            f"region of σ = 0. No x has a relative residual below {unreachable / size:.1e}. " + CURE
        )
    if finest.has_displacement_currents and np.linalg.norm(r) > 100 * rounding:
        return (
            "A holds a wave term -k²M, which the method can take only well below the domain's "
            "first resonance. Near it, try krylov='gmres'; beyond it, use a solver for waves."
        )
    return None


def suspicion_of(components: Mapping[str, Any]) -> str | None:
    """Where the matrix explains nothing, a user's component is the likeliest cause."""
    suspects = [f"the {k} {name_of(c)}" for k, c in components.items() if not is_ours(c)]
    if not suspects:
        return None
    return (
        f"Look first at {' and '.join(suspects)}. CG needs a cycle that is symmetric and "
        "positive, and so a smoother that converges by itself; krylov='gmres' does not."
    )


def _part_along_a_null_vector(
    x: np.ndarray, r: np.ndarray, multiply: Map, solve: Callable[[np.ndarray], np.ndarray | None]
) -> float:
    """If Ay = Ar, then r - y is a null vector, unless it is only the error of that solve."""
    y = solve(multiply(r))
    if y is None:
        return 0.0
    part, length = abs((r - y) @ r), np.linalg.norm(r - y)
    is_null = length > 1e-3 * np.linalg.norm(r) and abs(multiply(r - y) @ x) < 0.1 * part
    return float(part / length) if is_null else 0.0


def _part_along_null_gradients(finest: Level, b: np.ndarray) -> float:
    """The length of b's component along one null vector of A, a lower bound on every residual."""
    D, Dt = finest.gradient.D, finest.gradient.Dt
    degree = squares_times(Dt, np.ones(len(b)))
    potential = np.where(finest.insulated_nodes, Dt @ b, 0) / np.where(degree > 0, degree, 1)
    null_vector = D @ potential
    length = np.linalg.norm(null_vector)
    return float(abs(np.vdot(null_vector, b)) / length) if length else 0.0
