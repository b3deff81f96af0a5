"""The settings that all multigrid solvers share, turned into components."""

from typing import Any, Literal

from hcurl_emin._parallel.threads import default_threads
from hcurl_emin.multigrid.cycle import cheap_w_cycle, v_cycle, w_cycle
from hcurl_emin.multigrid.hiptmair import SplitHiptmair, SymmetricHiptmair
from hcurl_emin.validation import choose, whole_number

SmootherName = Literal["symmetric", "split"]
CycleName = Literal["V", "W", "cheap_W"]

MAX_LEVELS = 20
MAX_COARSE = 500


def thread_count(threads: int | None) -> int:
    return default_threads() if threads is None else whole_number("threads", threads, 1)


def cycling(
    smoother: SmootherName, sweeps: int, cycle: CycleName, max_levels: int, max_coarse: int
) -> dict[str, Any]:
    """The fields of a `Method` that describe its cycle."""
    smoothers = {"symmetric": SymmetricHiptmair, "split": SplitHiptmair}
    return {
        "smoother": choose("smoother", smoother, smoothers)(whole_number("sweeps", sweeps, 1)),
        "visits": choose("cycle", cycle, {"V": v_cycle, "W": w_cycle, "cheap_W": cheap_w_cycle}),
        "max_levels": whole_number("max_levels", max_levels, 1),
        "max_coarse": whole_number("max_coarse", max_coarse, 1),
    }
