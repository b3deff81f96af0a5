"""Why a solve missed its tolerance, where the finest level can tell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hcurl_emin.contracts import is_ours, name_of
from hcurl_emin.level import Level
from hcurl_emin.sparse.products import squares_times

CURE = "Make the source divergence-free there, or give that region a small σ."


def cause_of_failure(
    finest: Level,
    singular: bool,
    status: str,
    relative_residual: float,
    x: np.ndarray,
    b: np.ndarray,
    tolerance: float,
) -> str | None:
    size = np.linalg.norm(b)
    lowest = finest.gradient_energy.min(initial=0.0)
    if lowest < -1e-12 and (finest.gradient_energy < 0).mean() > 0.9:
        return (
            f"A is indefinite: nearly all gradients have negative energy, down to {lowest:.0e} of "
            "their scale. The method needs curl curl + σ with σ ≥ 0."
        )
    unreachable = _part_along_null_gradients(finest, b)
    if unreachable > tolerance:
        return (
            f"b is incompatible: A is singular, since σ = 0 (to rounding) around "
            f"{finest.insulated_nodes.sum()} nodes, and Dᵀb is not zero there. No x has a relative "
            f"residual below {unreachable / size:.1e}. {CURE}"
        )
    rounding = finest.noise * np.linalg.norm(finest.magnitude * x)
    if singular and status != "max_iterations":
        if relative_residual * size > 100 * rounding:
            return (
                "A is singular and b seems incompatible with it: a net current enters a floating "
                f"conductor, or circles a hole in a region of σ = 0. {CURE} "
                "Otherwise A is indefinite."
            )
        return "A is singular to rounding, so no smaller residual exists: raise rtol or σ."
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


def _part_along_null_gradients(finest: Level, b: np.ndarray) -> float:
    """The length of b's component along one null vector of A, a lower bound on every residual."""
    D, Dt = finest.gradient.D, finest.gradient.Dt
    degree = squares_times(Dt, np.ones(len(b)))
    potential = np.where(finest.insulated_nodes, Dt @ b, 0) / np.where(degree > 0, degree, 1)
    null_vector = D @ potential
    length = np.linalg.norm(null_vector)
    return float(abs(np.vdot(null_vector, b)) / length) if length else 0.0
