"""Structure-preserving algebraic multigrid for curl curl u + σu = f.

`emin_solver` is the solver. `run`, `sweep` and `load_results` are the laboratory, which loads
Hydra and pandas only when it is first used.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "emin_solver": "solvers.emin",
    "ComponentError": "contracts",
    "ConvergenceWarning": "multigrid.outcome",
    "load_results": "lab.tables.results",
    "run": "lab.run.api",
    "sweep": "lab.run.api",
}
_MODULES = ("adapters", "analysis", "components", "petsc", "protocols")

__all__ = ["ComponentError", "ConvergenceWarning", "emin_solver", "load_results", "run", "sweep"]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
