"""Lowering the energy ½ trace(PᵀEP) without leaving the constraint.

A minimizer changes P in place and returns the energy before each of its steps. `inverse` is that
of the diagonal of E.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.csr import entry_rows, with_data
from hcurl_emin.sparse.products import add_scaled_rows
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.transfer.constraint import Constraint

Minimizer = Callable[[csr_array, Symmetric, np.ndarray, Constraint], list[float]]


def projected_jacobi(
    P: csr_array,
    E: Symmetric,
    inverse: np.ndarray,
    constraint: Constraint,
    *,
    steps: int,
    omega: float,
) -> list[float]:
    """P ← P - ω Π diag(E)⁻¹ E P. Enforcing after the step is the same as projecting the step."""
    energies = []
    for _ in range(steps):
        EP, trace = E.product_on_pattern(P)
        energies.append(trace / 2)
        add_scaled_rows(P, -omega * inverse, EP)
        constraint.enforce(P)
    return energies


def projected_cg(
    P: csr_array, E: Symmetric, inverse: np.ndarray, constraint: Constraint, *, steps: int
) -> list[float]:
    """Conjugate gradients on the entries of P, preconditioned by diag(E). Needs no damping."""
    EP, trace = E.product_on_pattern(P)
    scaling = inverse[entry_rows(P)]
    residual = constraint.project(with_data(P, -EP)).data
    direction, previous, energies = np.zeros(P.nnz), np.inf, []
    for _ in range(steps):
        current = residual @ (scaling * residual)
        if current <= 1e-26 * trace:  # all that is left is rounding
            break
        direction = scaling * residual + current / previous * direction
        E_direction, curvature = E.product_on_pattern(with_data(P, direction))
        if curvature <= 0:
            break
        energies.append(trace / 2)
        length, previous = current / curvature, current
        P.data += length * direction
        residual = constraint.project(with_data(P, residual - length * E_direction)).data
        trace -= length * current
    constraint.enforce(P)
    return energies
