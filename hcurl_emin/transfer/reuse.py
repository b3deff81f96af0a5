"""The paper's three degrees of reuse for a sequence of matrices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from hcurl_emin.level import Level, Transfer
from hcurl_emin.transfer.prolongator import EnergyMinimization
from hcurl_emin.transfer.start import Earlier
from hcurl_emin.validation import choose

Reuse = Literal["prolongators", "patterns", "warm_start"]


@dataclass(frozen=True)
class Reused:
    """Transfers that are at hand, as they are or minimized anew."""

    transfers: Sequence[Transfer]
    anew: EnergyMinimization | None = None

    def __call__(self, level: Level) -> Transfer:
        old = self.transfers[level.depth]
        if self.anew and old.constraint:
            return self.anew.minimized(level, old.constraint, old.aggregates)
        return old


def reusing(transfers: Sequence[Transfer], made_by: Callable | None, reuse: Reuse) -> Reused:
    if choose("reuse", reuse, {"prolongators": True, "patterns": False, "warm_start": False}):
        return Reused([old.without_history() for old in transfers])
    if not isinstance(made_by, EnergyMinimization):
        raise ValueError(f"This solver minimizes no energy, so reuse={reuse!r} does not apply.")
    if reuse == "warm_start":
        made_by = replace(made_by, start=Earlier([old.P for old in transfers]))
    return Reused(transfers, made_by)
