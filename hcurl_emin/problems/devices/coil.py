"""A stranded coil: its shape, and the current density of its winding."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class RectangularCoil:
    """A rectangular coil with mitred corners, wound anticlockwise about the z axis.

    Attributes
    ----------
    window : tuple of float
        Half the width of its opening in x and in y, in metres.
    thickness : float
        The width of the winding, from the opening outwards.
    heights : tuple of float
        Its lowest and highest z.
    ampere_turns : float
        The current through a cut of the winding.
    """

    window: tuple[float, float]
    thickness: float
    heights: tuple[float, float]
    ampere_turns: float = 1000.0

    def current_density(self, points: np.ndarray) -> np.ndarray:
        """J in A/m² at these points, a row each. It is zero outside the winding."""
        (x, y, z), (bottom, top) = points.T, self.heights
        beyond = np.abs(points[:, :2]) - self.window
        depth, along_y = beyond.max(axis=1), beyond[:, 0] > beyond[:, 1]
        inside = (depth > 0) & (depth < self.thickness) & (z > bottom) & (z < top)
        direction = np.column_stack([-np.sign(y) * ~along_y, np.sign(x) * along_y, 0 * z])
        return direction * inside[:, None] * self.ampere_turns / (self.thickness * (top - bottom))

    def solids(self, occ: Any) -> list[Any]:
        """Its four limbs, as solids of `netgen.occ`. J is then constant in each cell."""
        corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)])
        inner, outer = corners * self.window, corners * np.add(self.window, self.thickness)
        bottom, top = self.heights
        outlines = [(inner[k], outer[k], outer[k + 1], inner[k + 1]) for k in range(4)]
        return [
            extruded(occ, [(x, y, bottom) for x, y in outline], (0, 0, top - bottom))
            for outline in outlines
        ]


def extruded(occ: Any, outline: Sequence[Sequence[float]], along: Sequence[float]) -> Any:
    """The solid of `netgen.occ` that the polygon with these corners sweeps along a vector."""
    corners = [occ.Pnt(*corner) for corner in outline]
    sides = [occ.Segment(corners[k - 1], corners[k]) for k in range(len(corners))]
    return occ.Face(occ.Wire(sides)).Extrude(occ.Vec(*along))
