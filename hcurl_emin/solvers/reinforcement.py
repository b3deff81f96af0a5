"""Help for the cycle on stretched cells that do not line up.

Semi-coarsening suffices for stretched boxes. Stretched simplices have fields of little energy that
are neither one edge nor a gradient nor smooth, so that neither smoother nor coarse level sees them.
"""

import numpy as np

from hcurl_emin.multigrid.cg import Krylov, Map, norm
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.multigrid.subspaces import Patches, ThereAndBack, auxiliary_spaces

# A mesh is stretched if, at this share of its nodes, the edges' lengths differ by this factor.
STRETCHED_SHARE, STRETCHED_RATIO = 0.02, 6.0
# The cycle needs no help if a trial solve gets this far in so many iterations.
TRIAL_RTOL, TRIAL_ITERATIONS = 1e-7, 17


def reinforced(cycle: Map, operator: Operator, tangents: np.ndarray) -> Map:
    """The cycle itself, unless the mesh is stretched and a trial solve is slow."""
    if not _is_stretched(operator, tangents) or _is_fast(cycle, operator):
        return cycle
    return ThereAndBack(operator, [Patches(operator), *auxiliary_spaces(operator, tangents), cycle])


def _is_stretched(operator: Operator, tangents: np.ndarray) -> bool:
    Dt = operator.gradient.Dt
    if not Dt.nnz:
        return False
    lengths = np.sqrt(np.einsum("ij,ij->i", tangents, tangents)).take(Dt.indices) / np.abs(Dt.data)
    longest, shortest = (f.reduceat(lengths, Dt.indptr[:-1]) for f in (np.maximum, np.minimum))
    return bool(np.mean(longest > STRETCHED_RATIO * shortest) > STRETCHED_SHARE)


def _is_fast(cycle: Map, operator: Operator) -> bool:
    A = operator.edges
    b = A @ np.random.default_rng(0).standard_normal(len(A))
    _, status, _ = Krylov(A.__matmul__, cycle).solve(
        lambda x: b - A @ x, np.zeros_like(b), TRIAL_RTOL * norm(b), TRIAL_ITERATIONS, None
    )
    return status == "converged"
