"""The solves inside the analysis, whose errors must be small in energy."""

import numpy as np

from hcurl_emin.protocols import Map

MOST_ITERATIONS = 200


def solve_in_energy(multiply: Map, precondition: Map, r: np.ndarray, rtol: float) -> np.ndarray:
    """CG that stops by √(r·Mr), since the norm of r is blind to errors of little energy."""
    x, p = np.zeros_like(r), precondition(r)
    first = current = r @ p
    for _ in range(MOST_ITERATIONS):
        if abs(current) <= rtol**2 * abs(first):
            break
        Ap = multiply(p)
        length = current / (p @ Ap)
        x, r = x + length * p, r - length * Ap
        z, previous = precondition(r), current
        current = r @ z
        p = z + current / previous * p
    return x
