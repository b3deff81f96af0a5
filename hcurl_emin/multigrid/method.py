"""What tells one multigrid method from another, and the loop that builds the levels of any."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hcurl_emin.contracts import Checked, is_ours
from hcurl_emin.level import Level, Transfer
from hcurl_emin.stopwatch import timed
from hcurl_emin.validation import whole_number

MAX_LEVELS = 20
# Tuned on the model problems: the dense factors of a larger level cost more than coarsening it.
MAX_COARSE = 500
# A coarse level must have at most this share of the edges, or coarsening has stalled.
SLOWEST_COARSENING = 0.9


@dataclass(frozen=True)
class Method:
    transfer: Callable[[Level], Transfer] | None  # None for a method of one level
    components: dict[str, Any]  # by kind; those of `transfer` too, for the record
    max_levels: int
    max_coarse: int
    is_complex: bool = False  # whether a complex A has a complex hierarchy, or its real twin's
    reinforce: bool = False
    adapts_sweeps: bool = False
    tangents: np.ndarray | None = None  # of the finest edges, for reinforcement

    def __post_init__(self) -> None:
        whole_number("max_levels", self.max_levels, 1)
        whole_number("max_coarse", self.max_coarse, 1)

    def levels(self, finest: Level, transfer: Callable[[Level], Transfer] | None) -> list[Level]:
        levels = [finest]
        while transfer and len(levels) < self.max_levels:
            level = levels[-1]
            if len(level.edges) <= self.max_coarse or level.gradient.D.nnz == 0:
                break
            with timed(level, "transfer"):
                made = transfer(level)
            if not 0 < made.P.shape[1] <= SLOWEST_COARSENING * made.P.shape[0]:
                break
            with timed(level, "galerkin"):
                levels.append(level.coarser(made))
        return levels


def checked(components: Mapping[str, Any], kind: str) -> Any:
    """The component of this kind; a user's is held to its contract."""
    return components[kind] if is_ours(components[kind]) else Checked(kind, components[kind])
