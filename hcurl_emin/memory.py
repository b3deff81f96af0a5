"""Refuse work that cannot fit in memory, before anything is allocated."""

import math
import os
from pathlib import Path

from hcurl_emin.validation import SettingError

LIMIT_VARIABLE = "HCURL_EMIN_MEMORY_GB"
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: float, what: str) -> None:
    """Refuse if `what`, estimated at `needed` bytes, is more than the machine has."""
    limit = memory_limit()
    if needed > limit:
        raise SettingError(
            f"{what} needs about {_gigabytes(needed)} of memory, and the limit is "
            f"{_gigabytes(limit)}. To try anyway, set {LIMIT_VARIABLE} to a larger number."
        )


def memory_limit() -> float:
    """In bytes: the environment's override, or else the machine's or its container's memory."""
    override = os.environ.get(LIMIT_VARIABLE, "").strip()
    if not override:
        return min(_physical_memory(), *map(_container_limit, _CONTAINER_LIMITS))
    try:
        gigabytes = float(override)
    except ValueError:
        gigabytes = math.nan
    if not gigabytes > 0:
        raise ValueError(f"{LIMIT_VARIABLE} must be a positive number of GB, not {override!r}.")
    return gigabytes * 1e9


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return math.inf


def _container_limit(path: str) -> float:
    try:
        return int(Path(path).read_text())
    except (OSError, ValueError):  # no such file, or it says "max"
        return math.inf


def _gigabytes(size: float) -> str:
    gigabytes = min(size, 1e300) / 1e9
    return f"{gigabytes:,.0f} GB" if 100 <= gigabytes < 1e9 else f"{gigabytes:.3g} GB"
