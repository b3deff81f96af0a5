"""The first step of a cycle on a level, which the library's own smoothers can do in less time."""

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.protocols import Relax


def presmooth(level: Level, relax: Relax, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Relax from x = 0, and return x with its residual."""
    if hasattr(relax, "from_zero"):
        return relax.from_zero(b)
    x = np.zeros_like(b)
    relax(x, b, False)
    return x, b - level.edges @ x
