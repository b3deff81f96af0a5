"""How a solve ended."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Status = Literal["converged", "stagnated", "max_iterations", "breakdown"]


class ConvergenceWarning(RuntimeWarning):
    """A solve missed its tolerance."""


@dataclass(frozen=True)
class Outcome:
    """What `Solver.run` returns.

    Attributes
    ----------
    x : ndarray
        The solution, or the best that was found.
    status : {"converged", "stagnated", "max_iterations", "breakdown"}
        It is "converged" only if the recomputed residual meets the tolerance.
    residuals : list of float
        The norms of the residuals, the start's first.
    relative_residual : float
        ‖b - Ax‖/‖b‖, recomputed.
    message : str
        The likely cause of a miss, and the cure.
    """

    x: np.ndarray
    status: Status
    residuals: list[float]
    relative_residual: float
    message: str = ""

    @property
    def iterations(self) -> int:
        """The steps of the Krylov method."""
        return len(self.residuals) - 1

    @property
    def info(self) -> int:
        """SciPy's code: 0 if converged, negative after a breakdown, else the iterations taken."""
        return {"converged": 0, "breakdown": -1}.get(self.status, max(self.iterations, 1))
