"""Stronger relaxation on the finest level, where the matrix shows that the cycle needs it.

The extra steps surround the smoother's, whatever that is: potentials, smoother, thin layers, and
after the coarse correction the reverse.
"""

from dataclasses import dataclass, replace

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.multigrid.cheap_fields import cheap_fields
from hcurl_emin.multigrid.potentials import PotentialCycle
from hcurl_emin.protocols import Relax, Smoother
from hcurl_emin.relaxation.hiptmair import SplitHiptmair
from hcurl_emin.relaxation.residuals import OwnRelaxation, relaxed_residual, residual
from hcurl_emin.relaxation.thin_layers import ThinLayers, WithLayers, thin_layers
from hcurl_emin.survey import FLAT

# With flat cells at these shares of the nodes, three and four more sweeps cut the iterations, at no
# cost in time. Tuned on the devices at μr = 1.
MANY_FLAT, MOSTLY_FLAT = 0.05, 0.3


class Reinforcement:
    """What the matrix of the finest level calls for. It is false if that is nothing."""

    def __init__(
        self, level: Level, tangents: np.ndarray | None, earlier: "Reinforcement | None" = None
    ) -> None:
        """That of an earlier matrix on the same mesh saves part of the work."""
        potentials, layers = (earlier.potentials, earlier.layers) if earlier else (None, None)
        self.layers: ThinLayers | None = thin_layers(level, layers)
        on_simplices = tangents is not None and level.survey.is_simplicial
        families = cheap_fields(level, bool(self.layers), tangents if on_simplices else None)
        self.potentials: PotentialCycle | None = (
            PotentialCycle(level, families, potentials) if families else None
        )

    def __bool__(self) -> bool:
        return bool(self.potentials or self.layers)

    def around(self, smoother: Smoother, level: Level) -> Relax:
        relax = smoother.setup(level.without_gradient_relaxation() if self.potentials else level)
        if self.layers:
            relax = WithLayers(relax, self.layers)
        return _WithPotentials(level, relax, self.potentials) if self.potentials else relax


@dataclass(frozen=True)
class _WithPotentials(OwnRelaxation):
    level: Level
    relax: Relax
    potentials: PotentialCycle

    def with_residual(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> np.ndarray | None:
        if reverse:
            self.potentials(x, relaxed_residual(self.level, self.relax, x, b, True))
            return None
        self.potentials(x, residual(self.level, x, b))
        return relaxed_residual(self.level, self.relax, x, b, False)


def with_more_sweeps(smoother: SplitHiptmair, level: Level) -> SplitHiptmair:
    """What `smoother="auto"` makes of the sweeps that were asked for."""
    if not len(level.nodes):
        return smoother
    # Coarse levels miss the field in the corners of a Dirichlet boundary.
    dirichlet = level.gradient.D.nnz < 2 * len(level.edges)
    flat = (level.survey.flatness > FLAT).mean()
    if flat > MANY_FLAT:
        more = 3 + (flat > MOSTLY_FLAT)
    else:
        more = 2 if len(level.survey.high_contrast_nodes) else dirichlet
    return replace(smoother, sweeps=smoother.sweeps + int(more))
