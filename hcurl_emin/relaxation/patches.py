"""Block Gauss-Seidel on the edges around each node."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from hcurl_emin._kernels import patches
from hcurl_emin._parallel import over_rows
from hcurl_emin.level import Level
from hcurl_emin.protocols import Relax
from hcurl_emin.sparse.csr import arrays, as_csr
from hcurl_emin.validation import whole_number

# A patch holds its node's gradient, so it is singular where σ = 0. This share of the diagonal is
# added, and the gradients are relaxed by themselves. Any value far below 1 gives the same counts.
PATCH_SHIFT = 1e-6


@dataclass(frozen=True)
class VertexPatches:
    """The smoother of Arnold, Falk and Winther: it solves for all edges of a node at once.

    Parameters
    ----------
    sweeps : int
        The sweeps over the nodes: forward before the coarse correction, and backward after it.
    """

    sweeps: int = 1

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, 1)

    def setup(self, level: Level) -> Relax:
        without_nodes = np.flatnonzero(np.diff(level.gradient.D.indptr) == 0)
        alone = eye_array(len(level.edges), format="csr")[without_nodes]
        blocks = BlockGaussSeidel(level, as_csr(vstack([level.gradient.Dt, alone])))

        def relax(x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
            if not reverse:
                level.relax_gradients(x, b - level.edges @ x)
            for _ in range(self.sweeps):
                blocks(x, b, reverse)
            if reverse:
                level.relax_gradients(x, b - level.edges @ x)

        return relax


class BlockGaussSeidel:
    """Exact solves, one after another, on the sets of edges that the rows of `blocks` list."""

    def __init__(self, level: Level, blocks: csr_array) -> None:
        sizes = np.diff(blocks.indptr).astype(np.int64)
        offsets = np.append(0, np.cumsum(sizes**2))
        inverses = np.empty(offsets[-1], level.edges.dtype)
        self._arguments = arrays(level.A), arrays(blocks)[:2], offsets, inverses
        shift = PATCH_SHIFT * level.magnitude * np.conj(level.rotation)
        over_rows(patches.invert_blocks, len(sizes), 8 * len(inverses), *self._arguments, shift)

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        patches.block_sweep(*self._arguments, x, b, reverse)
