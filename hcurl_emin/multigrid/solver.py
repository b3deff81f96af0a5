"""What every solver offers: `solve`, `run` and `aspreconditioner` around one `precondition`."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from hcurl_emin._parallel import using_threads
from hcurl_emin.multigrid.cg import CG
from hcurl_emin.multigrid.iteration import Iteration
from hcurl_emin.multigrid.outcome import ConvergenceWarning, Outcome
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import norm

DEFAULT_MAXITER = 1000

Callback = Callable[[np.ndarray], Any]


class Solver:
    """Conjugate gradients on A, judged by the true residual. A subclass supplies `precondition`.

    Parameters
    ----------
    A : csr_array
        The symmetric matrix, real or complex.

    Examples
    --------
    >>> from scipy.sparse import diags_array
    >>> class Jacobi(Solver):
    ...     def precondition(self, r):
    ...         return r / self.A.diagonal()
    >>> Jacobi(diags_array([2.0, 4.0], format="csr")).solve([1.0, 1.0])
    array([0.5 , 0.25])
    """

    threads = 1
    components: Mapping[str, Any] = MappingProxyType({})
    decisions: Mapping[str, Any] = MappingProxyType({})

    def __init__(self, A: csr_array) -> None:
        self.A = A

    def precondition(self, r: np.ndarray) -> np.ndarray:
        """An approximation to A⁻¹r for a real vector r, which stays as it is."""
        raise NotImplementedError

    def operator_complexity(self) -> float:
        """The nonzeros of all levels over those of the finest."""
        nonzeros = [level["nonzeros"] for level in self.level_table()]
        return sum(nonzeros) / nonzeros[0] if nonzeros[0] else 1.0

    def level_table(self) -> list[dict[str, Any]]:
        """The numbers of edges, nodes and nonzeros of each level."""
        return [{"edges": self.A.shape[0], "nodes": 0, "nonzeros": self.A.nnz}]

    def __repr__(self) -> str:
        table = self.level_table()
        total = max(sum(level["nonzeros"] for level in table), 1)
        lines = [
            type(self).__name__,
            f"Number of levels:    {len(table)}",
            f"Operator complexity: {self.operator_complexity():.3f}",
            f"{'level':>7}{'edges':>12}{'nodes':>12}{'nonzeros':>14}",
        ]
        for depth, level in enumerate(table):
            counts = f"{level['edges']:>12,}{level['nodes']:>12,}{level['nonzeros']:>14,}"
            lines.append(f"{depth:>7}{counts} [{level['nonzeros'] / total:6.1%}]")
        return "\n".join(lines)

    def aspreconditioner(self) -> LinearOperator:
        """Return the preconditioner, for SciPy's `cg` and its kin. It equals its transpose."""

        def apply(r: np.ndarray) -> np.ndarray:
            with using_threads(self.threads):
                return self._precondition_any(np.asarray(r).ravel())

        def adjoint(r: np.ndarray) -> np.ndarray:
            return apply(np.conj(r)).conj()

        return LinearOperator(self.A.shape, matvec=apply, rmatvec=adjoint, dtype=self.A.dtype)

    def solve(
        self,
        b: Any,
        x0: Any = None,
        *,
        rtol: float = 1e-8,
        atol: float = 0.0,
        maxiter: int | None = None,
        callback: Callback | None = None,
        residuals: list[float] | None = None,
        return_info: bool = False,
        tol: float | None = None,
    ) -> Any:
        """Solve Ax = b until ‖b - Ax‖ ≤ max(rtol·‖b‖, atol).

        Parameters
        ----------
        b : array_like
            One right-hand side, or several as columns. A hierarchy solves for up to eight at once.
        x0 : array_like, optional
            The first guess, shaped like b.
        rtol, atol : float
            The relative and the absolute tolerance, which the recomputed residual must meet.
        maxiter : int, optional
            The most iterations; by default 1000.
        callback : callable, optional
            It is called with x after each iteration.
        residuals : list, optional
            It is filled with the norms of the residuals, the start's first. Of several columns
            it gets the worst one's.
        return_info : bool
            Whether to return SciPy's `info` too, in place of a warning.
        tol : float, optional
            pyamg's name for `rtol`.

        Returns
        -------
        x : ndarray
            The solution, shaped like b.
        info : int
            Only with `return_info`: 0 if converged, -1 after a breakdown, else the iterations.

        Warns
        -----
        ConvergenceWarning
            If the tolerance is missed. The message names the likely cause.
        """
        columns = self._columns(b, "b")
        starts = [None] * len(columns) if x0 is None else self._columns(x0, "x0")
        if len(starts) != len(columns):
            raise ValueError(f"x0 has {len(starts)} columns, but b has {len(columns)}.")
        limits: dict[str, Any] = {"rtol": rtol if tol is None else tol, "atol": atol}
        outcomes = self._run_each(columns, starts, maxiter=maxiter, callback=callback, **limits)
        worst = max(outcomes, key=lambda outcome: (outcome.info != 0, outcome.iterations))
        if residuals is not None:
            residuals[:] = worst.residuals
        x = np.column_stack([each.x for each in outcomes]) if np.ndim(b) == 2 else worst.x
        if return_info:
            return x, worst.info
        if worst.info:
            warnings.warn(worst.message, ConvergenceWarning, stacklevel=2)
        return x

    def run(
        self,
        b: Any,
        *,
        x0: Any = None,
        rtol: float = 1e-8,
        atol: float = 0.0,
        maxiter: int | None = None,
        callback: Callback | None = None,
    ) -> Outcome:
        """Solve for one right-hand side, with the arguments of `solve`, and never warn.

        Returns
        -------
        Outcome
            x, and how the solve went.
        """
        maxiter = checked_limits(rtol, atol, maxiter)
        b = self._vector(b, "b")
        x = np.zeros_like(b) if x0 is None else self._vector(x0, "x0")
        dtype = np.result_type(self.A.dtype, b, x)
        if not b.any():
            return Outcome(np.zeros(len(b), dtype), "converged", [0.0], 0.0)

        unit = float(unit_of(b))
        with using_threads(self.threads):
            b, x = (np.asarray(v / unit, dtype) for v in (b, x))
            size = norm(b)
            tolerance = max(rtol * size, atol / unit)
            iteration, (permute, unpermute) = self._iteration(), self._permutations()
            # For a real A, the Krylov method sees the parts of a complex b as one real vector.
            inside = np.result_type(self.A.dtype, float)
            if inside != dtype:
                iteration = iteration.on_real_parts()

            def residual(x: np.ndarray) -> np.ndarray:
                # SciPy's own product, so that a caller who checks gets the same residual.
                r = b - self.A @ unpermute(x.view(dtype)) if x.any() else b.copy()
                return permute(r).view(inside)

            report = callback and (lambda x: callback(unit * unpermute(x.view(dtype))))
            x, status, norms = iteration.solve(
                residual, permute(x).view(inside), tolerance, maxiter, report
            )
        outcome = Outcome(unpermute(x.view(dtype)), status, norms, norms[-1] / size)
        message = "" if status == "converged" else self._describe(outcome, b, tolerance)
        return replace(
            outcome, x=unit * outcome.x, residuals=[unit * n for n in norms], message=message
        )

    def _run_each(self, columns: list[np.ndarray], starts: list, **limits: Any) -> list[Outcome]:
        return [self.run(b, x0=x0, **limits) for b, x0 in zip(columns, starts, strict=True)]

    def _precondition_any(self, r: np.ndarray) -> np.ndarray:
        """`precondition` for a vector that may be complex."""
        return part_by_part(self.precondition)(r)

    def _iteration(self) -> Iteration:
        return Iteration(CG(), self.A.__matmul__, self._precondition_any)

    def _permutations(self) -> tuple[Map, Map]:
        """Into and out of the order that the iteration works in."""
        return np.asarray, np.asarray

    def _describe(self, outcome: Outcome, b: np.ndarray, tolerance: float) -> str:
        return (
            f"Not converged ({outcome.status}): after {outcome.iterations} iterations the relative "
            f"residual is {outcome.relative_residual:.1e}, above {tolerance / norm(b):.1e}. "
            + self._cause(outcome, b, tolerance)
        )

    def _cause(self, outcome: Outcome, b: np.ndarray, tolerance: float) -> str:
        if outcome.status == "max_iterations":
            return "Raise maxiter, or check that D is the gradient that belongs to A."
        if outcome.status == "breakdown":
            return (
                "CG met a direction of no or negative energy, so A is indefinite, or singular "
                "with an incompatible b. The method needs curl curl + σ with σ ≥ 0."
            )
        return "Rounding in A·x allows no smaller residual: raise rtol, or raise a tiny σ."

    def _vector(self, values: Any, name: str) -> np.ndarray:
        columns = self._columns(values, name)
        if len(columns) != 1:
            raise ValueError(f"{name} must be one vector here; `solve` takes several.")
        return columns[0]

    def _columns(self, values: Any, name: str) -> list[np.ndarray]:
        array = np.asarray(values.toarray() if issparse(values) else values)
        array = array.astype(complex if np.iscomplexobj(array) else float, copy=False)
        if array.ndim not in (1, 2) or len(array) != self.A.shape[0] or array.size == 0:
            raise ValueError(
                f"{name} has shape {array.shape}, but A has {self.A.shape[0]} rows. "
                "Give one entry for each edge, and several vectors as columns."
            )
        if not np.isfinite(array).all():
            row = np.argwhere(~np.isfinite(array))[0, 0]
            raise ValueError(f"{name} holds NaN or infinity, first in row {row}.")
        return list(array.reshape(len(array), -1).T)


def checked_limits(rtol: float, atol: float, maxiter: int | None) -> int:
    """Returns the `maxiter` in effect."""
    maxiter = DEFAULT_MAXITER if maxiter is None else maxiter
    for name, value in (("rtol", rtol), ("atol", atol), ("maxiter", maxiter)):
        if not value >= 0:
            raise ValueError(f"{name} must be zero or more, not {value}.")
    return maxiter


def unit_of(b: np.ndarray) -> np.ndarray:
    """A power of two for each column. Dividing by it is exact, and keeps the squares in range."""
    return 2.0 ** np.frexp(np.abs(b).max(axis=0))[1]


def part_by_part(real_map: Map) -> Map:
    """A real linear map, extended to vectors of any type."""

    def apply(v: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(v):
            return apply(v.real) + 1j * apply(v.imag)
        return real_map(np.require(v, np.float64, ["C", "W"]))

    return apply
