"""Help for the cycle where materials jump, and on stretched cells that do not line up.

There some fields of little energy are neither one edge nor a gradient nor smooth, so that neither
the smoother nor the coarse level sees them. Those around a node are relaxed as patches. Those that
span the mesh, such as a flux along a thin iron wire, are searched for and solved for directly.
"""

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.multigrid.cg import CG
from hcurl_emin.multigrid.iteration import Iteration
from hcurl_emin.multigrid.subspaces import (
    Patches,
    SlowModes,
    SymmetricMultiplicative,
    auxiliary_spaces,
)
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import norm

# A mesh is stretched if, at this share of its nodes, the edges' lengths differ by this factor.
STRETCHED_SHARE, STRETCHED_RATIO = 0.02, 6.0
# The cycle needs no help if a trial solve gets this far in so many iterations.
TRIAL_RTOL, TRIAL_ITERATIONS = 1e-8, 20
MOST_SEARCHES = 3  # for slow modes


def reinforced(cycle: Map, level: Level, *, tangents: np.ndarray | None) -> Map:
    """The cycle itself, unless there is cause for doubt and a trial solve is slow."""
    if level.edges.dtype.kind == "c":
        return cycle
    stretched = tangents is not None and _is_stretched(level, tangents)
    if not (stretched or len(level.high_contrast_nodes)) or _is_fast(cycle, level):
        return cycle
    helpers: list[Map]
    if stretched and tangents is not None:
        everywhere = np.arange(len(level.nodes))
        helpers = [Patches(level, everywhere), *auxiliary_spaces(level, tangents)]
    else:
        helpers = [Patches(level, _with_neighbours(level, level.high_contrast_nodes))]
    result = SymmetricMultiplicative(level, [*helpers, cycle])
    slow_modes = SlowModes(level)
    for seed in range(MOST_SEARCHES):
        if _is_fast(result, level):
            break
        slow_modes.add_those_of(result, seed)
        result = SymmetricMultiplicative(level, [*helpers, slow_modes, cycle])
    return result


def _with_neighbours(level: Level, nodes: np.ndarray) -> np.ndarray:
    return np.unique(level.N[nodes].indices)


def _is_stretched(level: Level, tangents: np.ndarray) -> bool:
    scale = level.gradient.scale
    lengths = np.sqrt(np.einsum("ij,ij->i", tangents, tangents)) / np.where(scale > 0, scale, 1)
    uneven = level.gradient.uneven_nodes(lengths, STRETCHED_RATIO)
    return len(uneven) > STRETCHED_SHARE * len(level.nodes)


def _is_fast(cycle: Map, level: Level) -> bool:
    A = level.edges
    b = A @ np.random.default_rng(0).standard_normal(len(A))
    _, status, _ = Iteration(CG(), A.__matmul__, cycle).solve(
        lambda x: b - A @ x, np.zeros_like(b), TRIAL_RTOL * norm(b), TRIAL_ITERATIONS, None
    )
    return status == "converged"
