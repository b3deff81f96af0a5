"""Each level's convergence factor, were the next level solved exactly."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hcurl_emin._parallel import using_threads
from hcurl_emin.analysis.arnoldi import Pencil, Ritz, arnoldi
from hcurl_emin.analysis.eigenvalues import random_error
from hcurl_emin.analysis.inner_solve import solve_in_energy
from hcurl_emin.level import Level
from hcurl_emin.multigrid.coarsest import LARGEST_DENSE, DirectSolve
from hcurl_emin.multigrid.cycle import VCycle
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.method import checked
from hcurl_emin.multigrid.solver import part_by_part
from hcurl_emin.protocols import Map, Relax
from hcurl_emin.relaxation.hiptmair import SplitHiptmair
from hcurl_emin.relaxation.residuals import presmooth
from hcurl_emin.sparse.products import add_times, times

# These were tuned on the model problems and on jumps in σ and μ, for factors within 0.01 of the
# dense ones. The residual is measured against the factor, or its distance from 1 if that is less.
FEWEST_STEPS, MOST_STEPS, RTOL = 15, 100, 0.05
# A large coarse level is solved by CG, until the energy norm of the error has fallen to this share.
COARSE_RTOL = 1e-3


def two_grid_factors(ml: Hierarchy) -> np.ndarray:
    """Return the two-grid convergence factor of each level above the coarsest.

    It is the spectral radius of the error's propagation through the hierarchy's smoother, an exact
    correction from the next level, and the smoother in reverse. So it judges one level's smoother
    and prolongator alone, without the cycle, overcorrection or reinforcement. A factor near 1 marks
    a level on which some error is missed by both, and one above 1 a smoother that diverges.

    Parameters
    ----------
    ml : Hierarchy
        A multigrid solver, such as `emin_solver` returns.

    Returns
    -------
    ndarray
        The factors from the finest level down. It is empty for a hierarchy of one level.

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.problems.model import model_problem
    >>> problem = model_problem(mesh="tri", n=30)
    >>> factors = two_grid_factors(emin_solver(problem.A, problem.D, max_levels=3, max_coarse=9))
    >>> (factors < 0.8).tolist()
    [True, True]
    """
    if not isinstance(ml, Hierarchy):
        raise TypeError(
            f"Two-grid factors need a multigrid hierarchy, such as emin_solver(A, D), not "
            f"{type(ml).__name__}. spectrum and slowest_mode take any solver."
            + hasattr(ml, "lowest_order")
            * " Pass ml.lowest_order for its lower levels."
        )
    levels, smoother = ml._levels, checked(ml.components, "smoother")
    with using_threads(ml.threads):
        return np.array(
            [
                _factor(level, smoother.setup(level), _exact_solve(levels[depth + 1 :]))
                for depth, level in enumerate(levels[:-1])
            ]
        )


def _factor(level: Level, relax: Relax, coarse_solve: Map) -> float:
    def two_grid(b: np.ndarray) -> np.ndarray:
        assert level.transfer
        b = b.astype(level.edges.dtype, copy=False)
        x, r = presmooth(level, relax, b)
        add_times(x, level.transfer.P, coarse_solve(times(level.transfer.R, r)))
        relax(x, b, True)
        return x

    twin = part_by_part(level.real_edges.__matmul__) if level.edges.dtype.kind == "c" else None
    pencil = Pencil(level.edges.__matmul__, two_grid, twin, level.magnitude, level.noise)
    start = random_error(pencil, level.D, level.real_nodal_diagonal)
    return float(
        np.abs(1 - arnoldi(pencil, start, _settled, FEWEST_STEPS, MOST_STEPS).values).max()
    )


def _settled(ritz: Ritz) -> bool:
    worst = np.abs(1 - ritz.values).argmax()
    value = ritz.values[worst]
    return ritz.residuals[worst] <= RTOL * min(max(abs(1 - value), 0.1), abs(value))


def _exact_solve(levels: Sequence[Level]) -> Map:
    """On the first of the levels. It uses none of the hierarchy's components, which may be bad."""
    if len(levels) == 1 or len(levels[0].edges) <= LARGEST_DENSE:
        return DirectSolve().setup(levels[0])
    relax = [SplitHiptmair().setup(level) for level in levels[:-1]]
    cycle = VCycle(overcorrection=1.0).setup(levels, relax, DirectSolve().setup(levels[-1]))
    return partial(solve_in_energy, levels[0].edges.__matmul__, cycle, rtol=COARSE_RTOL)
