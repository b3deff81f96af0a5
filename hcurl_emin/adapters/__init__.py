"""One line from another library: `simpeg`, `ngsolve`, `skfem` and `dolfinx`.

Each module needs its library, and is loaded when it is first named.
"""

from importlib import import_module
from types import ModuleType

_MODULES = ("dolfinx", "ngsolve", "simpeg", "skfem")


def __getattr__(name: str) -> ModuleType:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return list(_MODULES)
