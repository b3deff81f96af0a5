"""Hiptmair relaxation alone: a cycle without its coarse correction."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hcurl_emin.multigrid.hiptmair import Smoother
from hcurl_emin.multigrid.operator import Operator
from hcurl_emin.solvers import settings
from hcurl_emin.solvers.hierarchy import Hierarchy
from hcurl_emin.solvers.method import Method
from hcurl_emin.system.numbering import callers_order
from hcurl_emin.system.system import prepare_system


def relaxation_solver(
    A: Any,
    D: Any,
    *,
    smoother: settings.SmootherName = "symmetric",
    sweeps: int = 1,
    threads: int | None = None,
) -> Hierarchy:
    """`sweeps` sweeps down and as many up: by default the paper's two."""
    cycling = settings.cycling(smoother, sweeps, cycle="V", max_levels=1, max_coarse=1)
    method = Method(transfer=None, coarsest=partial(_Relaxation, cycling["smoother"]), **cycling)
    system = prepare_system(A, D)
    return Hierarchy(system, callers_order(system.D), method, settings.thread_count(threads))


@dataclass(frozen=True)
class _Relaxation:
    smoother: Smoother
    operator: Operator

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x, _ = self.smoother.down(self.operator, b)
        self.smoother.up(self.operator, x, b)
        return x
