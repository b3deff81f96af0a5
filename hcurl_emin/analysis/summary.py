"""The whole analysis as numbers for a row of a sweep."""

from collections import defaultdict

import numpy as np

from hcurl_emin.analysis.eigenvalues import Preconditioned, end_error
from hcurl_emin.analysis.modes import split
from hcurl_emin.analysis.times import stage_seconds
from hcurl_emin.analysis.two_grid import two_grid_factors
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.solver import Solver


def figures(ml: Solver) -> dict[str, float]:
    """Return the results of all the tools as a flat dictionary of numbers.

    A sweep with `analysis=true` adds them to its rows as `analysis.<name>`. Figures that a solver
    does not have are left out: all have the first five below.

    Parameters
    ----------
    ml : Solver
        Any solver.

    Returns
    -------
    dict
        - `smallest_eigenvalue` and `largest_eigenvalue` are the ends of `spectrum`: their real
          parts if A is real, and their moduli if it is complex.
        - `eigenvalue_error` is the larger residual of the two, as a share of that end. Above 0.02
          they have not settled, which here gives no warning.
        - `condition_number` is the largest modulus in the spectrum over the smallest.
        - `convergence_factor` is the largest |1 - λ|, that of the cycle without a Krylov method.
        - `gradient_share` is that of `slowest_mode`.
        - `two_grid_factor` is the worst of `two_grid_factors`, and `two_grid_factor.level_0` and
          so on are those of the levels.
        - `setup_seconds.<phase>`, `setup_seconds.level_0` and so on are the sums of the rows and
          columns of `timings`, and likewise `solve_seconds.<phase>` and `solve_seconds.level_0`.

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.problems.model import model_problem
    >>> problem = model_problem(mesh="tri", n=30)
    >>> figures(emin_solver(problem.A, problem.D))["condition_number"] < 4
    True
    """
    result = _spectral_figures(ml)
    if isinstance(ml, Hierarchy):
        if len(factors := two_grid_factors(ml)):
            result["two_grid_factor"] = factors.max()
        result |= {f"two_grid_factor.level_{k}": factor for k, factor in enumerate(factors)}
        sums: dict[str, float] = defaultdict(float)
        for stage, seconds in stage_seconds(ml).items():
            for (phase, depth), value in seconds.items():
                sums[f"{stage}_seconds.{phase}"] += value
                sums[f"{stage}_seconds.level_{depth}"] += value
        result |= sorted(sums.items())
    return {name: float(value) for name, value in result.items()}


def _spectral_figures(ml: Solver) -> dict[str, float]:
    operator = Preconditioned(ml)
    ritz = operator.ritz()
    moduli = np.maximum(np.abs(ritz.values), np.finfo(float).eps)
    ends = moduli if ml.A.dtype.kind == "c" else ritz.values.real
    result = {
        "smallest_eigenvalue": ends[0],
        "largest_eigenvalue": ends[-1],
        "eigenvalue_error": end_error(ritz),
        "condition_number": moduli.max() / moduli.min(),
        "convergence_factor": np.abs(1 - ritz.values).max(),
    }
    if operator.D is not None:
        result["gradient_share"] = split(operator, ritz.vector(0))[2]
    return result
