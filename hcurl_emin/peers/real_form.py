"""GMRES for a complex system, and the block preconditioner PRESB of its real form.

(S + iW)(x + iy) = f + ig is a real system with the matrix [[S, -W], [W, S]]. PRESB (Axelsson,
Neytcheva and Ahmad, 2014) inverts [[S, -W], [W, S + 2W]] instead, by two solves with S + W.
If those are exact, the eigenvalues of the preconditioned matrix lie between 1/2 and 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gmres

from hcurl_emin.multigrid.outcome import Outcome, Status

Map = Callable[[np.ndarray], np.ndarray]

# GMRES starts again after so many iterations, which bounds its memory.
RESTART = 60


def presb(A: csr_array, solve_sum: Map) -> Map:
    """PRESB for A = ±S ± iW, given an approximate solve with S + W. It is linear over the reals."""
    coupled = A.diagonal()[np.diff(A.indptr) > 1]  # a Dirichlet row may hold anything
    real, imaginary = (-1 if part.sum() < 0 else 1 for part in (coupled.real, coupled.imag))
    W = csr_array(imaginary * A.imag, copy=True)
    W.eliminate_zeros()

    def apply(r: np.ndarray) -> np.ndarray:
        f, g = real * r.real, imaginary * r.imag
        x_plus_y = solve_sum(f + g)
        x = solve_sum(f + W @ x_plus_y)
        return x + 1j * real * imaginary * (x_plus_y - x)

    return apply


def restarted_gmres(
    A: csr_array,
    precondition: Map,
    b: np.ndarray,
    x: np.ndarray,
    tolerance: float,
    maxiter: int,
    callback: Callable[[np.ndarray], Any] | None = None,
    field: type = float,
) -> Outcome:
    """Improve x until the recomputed ‖b - Ax‖ meets the tolerance. `callback` sees each restart.

    `field` is float or complex: the numbers over which the preconditioner is linear.
    """

    def multiply(v: np.ndarray) -> np.ndarray:
        return (A @ precondition(np.ascontiguousarray(v).view(complex))).view(field)

    r = b - A @ x
    # Preconditioned from the right, so that GMRES minimizes the true residual.
    operator = LinearOperator(r.view(field).shape * 2, multiply, dtype=field)
    norms = [float(norm(r))]
    status: Status = "converged"
    while norms[-1] > tolerance:
        before, steps = norms[-1], min(RESTART, maxiter + 1 - len(norms))
        if not steps:
            status = "max_iterations"
            break
        shares: list[float] = []
        y, _ = gmres(
            operator,
            r.view(field),
            rtol=tolerance / before,
            restart=steps,
            maxiter=1,
            callback=shares.append,
            callback_type="pr_norm",
        )
        improved = x + precondition(y.view(complex))
        r = b - A @ improved
        norms += [before * share for share in shares[:-1]]
        if not norm(r) < before:
            norms.append(before)
            status = "stagnated"
            break
        x = improved
        norms.append(float(norm(r)))
        if callback:
            callback(x)
    share = norms[-1] / float(norm(b))
    miss = f"Not converged ({status}): GMRES left a relative residual of {share:.1e}."
    return Outcome(x, status, norms, share, "" if status == "converged" else miss)
