"""The condition number of the diagonally scaled matrix, and the paper's tolerance from it."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, onenormest

from hcurl_emin.multigrid.solver import Solver


def paper_tolerance(kappa: float) -> float:
    return max(1e-8, kappa / 1e16)


def estimate_condition(solver: Solver) -> float:
    """κ₁(diag(A)⁻¹A) as MATLAB's condest estimates it, with the solver in place of an LU."""
    A, diagonal = solver.A, solver.A.diagonal()
    diagonal[diagonal == 0] = 1

    def inverse(b: np.ndarray) -> np.ndarray:
        outcome = solver.run(b.ravel(), rtol=1e-4)
        if outcome.relative_residual > 0.1:
            raise ValueError(
                "The condition number cannot be estimated: A is singular, or the solver does not "
                "converge on it. Give rtol a number."
            )
        return outcome.x

    scaled_inverse = LinearOperator(
        A.shape,
        matvec=lambda v: inverse(diagonal * v.ravel()),
        rmatvec=lambda v: np.conj(diagonal * inverse(np.conj(v))),
        dtype=A.dtype,
    )
    norm = (diags_array(1 / np.abs(diagonal)) @ abs(A)).sum(axis=0).max()
    return float(norm * onenormest(scaled_inverse, t=1))  # one column: no random ones
