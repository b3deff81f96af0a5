"""Help for the cycle where materials jump, and on stretched cells that do not line up.

There some fields of little energy are neither one edge nor a gradient nor smooth, so that neither
the smoother nor the coarse level sees them. Those around a node are relaxed as patches. Those that
span the mesh, such as a flux along a thin iron wire, are searched for and solved for directly.
"""

import numpy as np

from hcurl_emin.multigrid.cg import Krylov, Map
from hcurl_emin.multigrid.cycle import Cycle
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.multigrid.subspaces import Patches, SlowModes, ThereAndBack, auxiliary_spaces
from hcurl_emin.sparse.vectors import norm

# A mesh is stretched if, at this share of its nodes, the edges' lengths differ by this factor.
STRETCHED_SHARE, STRETCHED_RATIO = 0.02, 6.0
# The cycle needs no help if a trial solve gets this far in so many iterations.
TRIAL_RTOL, TRIAL_ITERATIONS = 1e-8, 20
MOST_SEARCHES = 3  # for slow modes


def reinforced(cycle: Cycle, *, tangents: np.ndarray | None) -> Map:
    """The cycle itself, unless there is cause for doubt and a trial solve is slow."""
    operator = cycle.operators[0]
    stretched = tangents is not None and _is_stretched(operator, tangents)
    if not (stretched or len(operator.rough_nodes)) or _is_fast(cycle, operator):
        return cycle
    helpers: list[Map]
    if stretched and tangents is not None:
        everywhere = np.arange(len(operator.nodes))
        helpers = [Patches(operator, everywhere), *auxiliary_spaces(operator, tangents)]
    else:
        helpers = [Patches(operator, _with_neighbours(operator, operator.rough_nodes))]
    result = ThereAndBack(operator, [*helpers, cycle])
    slow_modes = SlowModes(operator)
    for seed in range(MOST_SEARCHES):
        if _is_fast(result, operator):
            break
        slow_modes.add_those_of(result, seed)
        result = ThereAndBack(operator, [*helpers, slow_modes, cycle])
    return result


def _with_neighbours(operator: Operator, nodes: np.ndarray) -> np.ndarray:
    return np.unique(operator.N[nodes].indices)


def _is_stretched(operator: Operator, tangents: np.ndarray) -> bool:
    scale = operator.gradient.scale
    lengths = np.sqrt(np.einsum("ij,ij->i", tangents, tangents)) / np.where(scale > 0, scale, 1)
    uneven = operator.gradient.uneven_nodes(lengths, STRETCHED_RATIO)
    return len(uneven) > STRETCHED_SHARE * len(operator.nodes)


def _is_fast(cycle: Map, operator: Operator) -> bool:
    A = operator.edges
    b = A @ np.random.default_rng(0).standard_normal(len(A))
    _, status, _ = Krylov(A.__matmul__, cycle).solve(
        lambda x: b - A @ x, np.zeros_like(b), TRIAL_RTOL * norm(b), TRIAL_ITERATIONS, None
    )
    return status == "converged"
