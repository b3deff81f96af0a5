"""The error that a solver removes most slowly, split into its gradient part and the rest."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from hcurl_emin.analysis import drawing
from hcurl_emin.analysis.eigenvalues import MOST_STEPS, RTOL, Preconditioned
from hcurl_emin.analysis.inner_solve import solve_in_energy
from hcurl_emin.coarsening.aggregates import as_matrix
from hcurl_emin.multigrid.solver import Solver, part_by_part
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import as_csr, entry_rows, only_entries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The tolerances of the projections. The first left the shares of the energy right to three digits
# on the model problems and on jumps in σ and μ. A Ritz vector may be 1e5 times null space.
GRADIENT_RTOL, NULL_RTOL = 1e-3, 1e-9


@dataclass(frozen=True)
class Mode:
    """An error on the edges, as `slowest_mode` returns it: an eigenvector of MA with unit energy.

    Attributes
    ----------
    eigenvalue : float or complex
        A cycle multiplies this error by one minus the eigenvalue.
    gradient, rest : ndarray
        The gradient Dφ that is nearest to the error in energy, and what is left. Gradients without
        energy, which exist where σ = 0, are taken out of both.
    gradient_share : float
        The gradient's share of the energy, from 0 to 1. The rest has all other energy.
    """

    eigenvalue: complex
    gradient_share: float
    gradient: np.ndarray = field(repr=False)
    rest: np.ndarray = field(repr=False)

    @cached_property
    def error(self) -> np.ndarray:
        """The whole error, `gradient + rest`, in the order of A's rows."""
        return self.gradient + self.rest

    def plot(self, problem: Problem) -> "Figure":
        """Draw both parts on the edges of the mesh, and return the Matplotlib figure.

        The colour is the size of the field along each edge. In three dimensions only the edges
        with the largest fields are drawn.

        Parameters
        ----------
        problem : Problem
            Only `D` and `coordinates` are read, so `Problem(A, D, coordinates=points)` will do.
        """
        parts = {
            f"Gradient part: {self.gradient_share:.0%} of the energy": self.gradient,
            f"The rest: {1 - self.gradient_share:.0%}": self.rest,
        }
        return drawing.plot(problem, parts, f"The mode with eigenvalue {self.eigenvalue:.3g}")

    def save(self, problem: Problem, path: str | Path) -> None:
        """Write the edges as a VTU file for ParaView, with the size of each part's field on them.

        Parameters
        ----------
        problem : Problem
            As for `plot`.
        path : str or Path
            The file, ending in `.vtu`. Its arrays are `error`, `gradient` and `rest`.
        """
        parts = {"error": self.error, "gradient": self.gradient, "rest": self.rest}
        drawing.save(problem, parts, Path(path))


def slowest_mode(
    ml: Solver, D: Any = None, *, rtol: float = RTOL, maxiter: int = MOST_STEPS
) -> Mode:
    """Return the error that belongs to the first value of `spectrum`, split into two parts.

    If it is mostly a gradient, the relaxation on the nodes or the nodal coarsening misses it. If
    not, the relaxation on the edges and the edge prolongator do.

    Parameters
    ----------
    ml : Solver
        Any solver.
    D : sparse matrix, optional
        The discrete gradient, for a solver without `levels`. By default it is `ml.levels[0].D`.
    rtol, maxiter : float, int
        As for `spectrum`.

    Returns
    -------
    Mode

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.problems.model import model_problem
    >>> problem = model_problem(mesh="tri", n=30)
    >>> ml = emin_solver(problem.A, problem.D)
    >>> mode = slowest_mode(ml)
    >>> left = mode.error - ml.precondition(ml.A @ mode.error)
    >>> bool(abs(left @ ml.A @ mode.error - (1 - mode.eigenvalue)) < 0.01)
    True
    """
    operator = Preconditioned(ml, D)
    if operator.D is None:
        raise ValueError(f"{type(ml).__name__} keeps no gradient. Call slowest_mode(ml, D).")
    ritz = operator.settled_ritz(rtol, maxiter)
    value = complex(ritz.values[0]) if ml.A.dtype.kind == "c" else float(ritz.values[0].real)
    error, gradient, share = split(operator, ritz.vector(0))
    # Whatever multiple of the null space the error holds says nothing, and would hide the rest.
    null, weights = _null_gradients(operator), diags_array(operator.pencil.magnitude)
    parts = np.array([gradient, error - gradient])
    parts -= _projections(null, null.T @ weights @ null, weights, parts, NULL_RTOL)
    return Mode(value, share, *parts)


def split(operator: Preconditioned, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """v with unit energy, its gradient part, and that part's energy."""
    assert operator.D is not None
    D, N, pencil = operator.D, operator.nodal, operator.pencil
    largest = v[np.abs(v).argmax()]
    v = v * (abs(largest) / largest / pencil.measure(v)[1] ** 0.5)
    rounding = _rounding(operator, D)
    kept = np.flatnonzero(N.diagonal() > rounding)
    if len(kept) < D.shape[1]:
        D, N, rounding = D[:, kept], N[kept][:, kept], rounding[kept]
    N = N + diags_array(rounding / 10)
    (gradient,) = _projections(D, N, operator.energy, v[None], GRADIENT_RTOL)
    # The energy that the rest lacks is right to second order in the error of the projection.
    return v, gradient, float(np.clip(1 - pencil.measure(v - gradient)[1], 0, 1))


def _rounding(operator: Preconditioned, basis: csr_array) -> np.ndarray:
    """Up to this, the energy of each column means nothing."""
    return operator.pencil.noise * (basis.multiply(basis).T @ operator.pencil.magnitude)


def _null_gradients(operator: Preconditioned) -> csr_array:
    """The gradients without energy: of single nodes, and of conductors that touch no other."""
    assert operator.D is not None
    N, floor = operator.nodal, np.sqrt(_rounding(operator, operator.D))
    couplings = only_entries(N, np.abs(N.data) > floor[entry_rows(N)] * floor[N.indices])
    count, labels = connected_components(couplings, directed=False)
    G = operator.D @ as_matrix(labels, count)
    rounding = _rounding(operator, G)
    return G[:, (G.multiply(operator.energy @ G).sum(axis=0) <= 10 * rounding) & (rounding > 0)]


def _projections(
    basis: csr_array, gram: Any, inner: Any, vectors: np.ndarray, rtol: float
) -> np.ndarray:
    """Of each row of `vectors` on the columns of `basis`, where gram = basisᵀ·inner·basis."""
    from pyamg import smoothed_aggregation_solver

    if not basis.shape[1]:
        return np.zeros_like(vectors)
    # The shift makes it definite, where constants are in its null space.
    gram = as_csr(gram + diags_array(1e-10 * gram.diagonal()))
    smooth = "jacobi", {"weighting": "local"}  # which needs no random estimate
    cycle = smoothed_aggregation_solver(gram, smooth=smooth, improve_candidates=None)

    def solve(b: np.ndarray) -> np.ndarray:
        return solve_in_energy(gram.dot, cycle.aspreconditioner().matvec, b, rtol)

    return np.array([basis @ part_by_part(solve)(basis.T @ (inner @ v)) for v in vectors])
