"""The spectrum of the preconditioned matrix."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.analysis.arnoldi import Pencil, Ritz, arnoldi
from hcurl_emin.multigrid.outcome import ConvergenceWarning
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.sparse.nodal import ROUNDING
from hcurl_emin.system.system import real_twin
from hcurl_emin.validation import positive, whole_number

# Fewer steps can overlook a lone eigenvalue just beyond an end. These two were tuned on the model
# problems and on jumps in σ and μ, for ends within 2% of the dense ones.
FEWEST_STEPS, RTOL = 30, 0.02
MOST_STEPS = 300
# Imaginary parts below this share come from rounding, or from a cycle that is nearly symmetric.
NEARLY_REAL = 0.01


def spectrum(ml: Solver, *, rtol: float = RTOL, maxiter: int = MOST_STEPS) -> np.ndarray:
    """Return Ritz values of the preconditioned matrix MA, ascending.

    The first and the last approximate the ends of the spectrum. Those between show where it has
    gaps and lone eigenvalues, but not how many eigenvalues a cluster holds. The null space of a
    singular A is left out.

    Parameters
    ----------
    ml : Solver
        Any solver, such as `emin_solver` returns.
    rtol : float
        The steps end when the residual of each end is below this share of its value.
    maxiter : int
        The most steps. Each applies the preconditioner once, and keeps a vector. No more are taken
        than fit into 2 GB, or 30 if that is more.

    Returns
    -------
    ndarray
        It is real for a real A and a symmetric cycle. For a complex A it is complex, and ascends
        by modulus.

    Warns
    -----
    ConvergenceWarning
        If the ends have not settled after the most steps.

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.problems.model import model_problem
    >>> problem = model_problem(mesh="tri", n=30)
    >>> values = spectrum(emin_solver(problem.A, problem.D))
    >>> bool(values[-1] / values[0] < 4)
    True
    """
    ritz = Preconditioned(ml).settled_ritz(rtol, maxiter)
    is_real = ml.A.dtype.kind != "c" and (abs(ritz.values.imag) <= NEARLY_REAL * abs(ritz.values))
    return ritz.values.real if np.all(is_real) else ritz.values


class Preconditioned:
    """A solver's MA, in the caller's order of edges, with the gradient if that is known."""

    def __init__(self, ml: Solver, D: Any = None) -> None:
        if not isinstance(ml, Solver):
            raise TypeError(
                f"The analysis takes a solver, such as emin_solver(A, D), not {type(ml).__name__}."
            )
        finest = getattr(ml, "levels", [None])[0]
        D = getattr(finest, "D", None) if D is None else D
        self.D = None if D is None else csr_array(D, dtype=float)
        if self.D is not None and self.D.shape[0] != ml.A.shape[0]:
            raise ValueError(f"D has {D.shape[0]} rows, but A has {ml.A.shape[0]}.")
        self.energy = real_twin(ml.A)
        self.pencil = Pencil(
            ml.A.__matmul__,
            ml.aspreconditioner().matvec,
            None if self.energy is ml.A else self.energy.__matmul__,
            np.abs(self.energy.diagonal()),
            getattr(finest, "noise", ROUNDING),
        )

    @cached_property
    def nodal(self) -> csr_array:
        """The energies of the gradients, DᵀED."""
        assert self.D is not None
        return self.D.T.tocsr() @ (self.energy @ self.D)

    def ritz(self, rtol: float = RTOL, maxiter: int = MOST_STEPS) -> Ritz:
        rtol, maxiter = positive("rtol", rtol), whole_number("maxiter", maxiter, 1)
        nodal_diagonal = None if self.D is None else self.nodal.diagonal()
        start = random_error(self.pencil, self.D, nodal_diagonal)
        return arnoldi(self.pencil, start, lambda r: end_error(r) <= rtol, FEWEST_STEPS, maxiter)

    def settled_ritz(self, rtol: float, maxiter: int) -> Ritz:
        ritz = self.ritz(rtol, maxiter)
        if end_error(ritz) > rtol:
            warnings.warn(
                f"The ends of the spectrum have not settled: a residual is {end_error(ritz):.2g} "
                f"times its Ritz value, above rtol={rtol:g}. The spectrum may be wider than it "
                "appears. Raise maxiter, or analyse a smaller mesh.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return ritz


def end_error(ritz: Ritz) -> float:
    """The larger residual of the two ends, as a share of that end."""
    sizes = np.maximum(np.abs(ritz.values[[0, -1]]), np.finfo(float).eps)
    return float((ritz.residuals[[0, -1]] / sizes).max())


def random_error(pencil: Pencil, D: csr_array | None, nodal_diagonal: Any) -> np.ndarray:
    """An error with equal energy in rough fields, in smooth ones and in rough gradients.

    Random values on the edges alone hold next to none in the last two, where the slow modes are.
    """
    rng, root = np.random.default_rng(0), np.sqrt(pencil.magnitude)
    rough, source = rng.standard_normal((2, len(root)))
    parts = [rough / np.where(root > 0, root, np.inf), pencil.precondition(root * source)]
    if D is not None:
        has_energy = nodal_diagonal > 100 * pencil.noise * (D.multiply(D).T @ pencil.magnitude)
        scale = np.where(has_energy, nodal_diagonal, np.inf) ** -0.5
        parts.append(D @ (scale * rng.standard_normal(D.shape[1])))
    measured = [(part, *pencil.measure(part)[1:]) for part in parts]
    # The second is left out if the preconditioner is large on the null space of a singular A.
    kept = [part / energy**0.5 for part, energy, rounding in measured if energy > 100 * rounding]
    if not kept:
        raise ValueError("A random field has no positive energy, so A is not semidefinite.")
    return np.sum(kept, axis=0)
