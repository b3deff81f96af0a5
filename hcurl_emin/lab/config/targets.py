"""The function or class that a `_target_` names, and the settings that its signature lists."""

import inspect
import sys
import typing
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, is_dataclass
from functools import partial
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hcurl_emin.lab.config.values import LikelyText
from hcurl_emin.validation import SettingError

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Parameter:
    """An argument's default, which may be REQUIRED, and its annotation, which may be `object`."""

    default: Any
    hint: Any


def imported(key: str, path: str) -> Any:
    """Import `module.name`. The module may also lie in the current folder."""
    module_name, _, name = path.rpartition(".")
    if not module_name or path.startswith("."):
        raise SettingError(f"{key}={path} must name a module too, as in mine.{name}.")
    # Last, so that a user's file never hides a library.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    if module_name not in sys.modules:
        invalidate_caches()
    try:
        module = import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{path}.".startswith(f"{error.name}."):
            raise SettingError(
                f"{key}={path}: there is no module {error.name}. Put {error.name}.py in the "
                "current folder, or its folder on PYTHONPATH."
            ) from None
        raise SettingError(
            f"{key}={path}: importing {module_name} failed with {type(error).__name__}: {error}"
        ) from error
    if not hasattr(module, name):
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == module_name]
        raise SettingError(
            f"{key}={path}: {getattr(module, '__file__', module_name)} has no {name}. "
            f"It defines: {', '.join(own) or 'nothing'}."
        )
    return getattr(module, name)


def unwrapped(function: Any) -> Any:
    """Return the function inside a `partial`."""
    return unwrapped(function.func) if isinstance(function, partial) else function


def is_factory(target: Any) -> bool:
    """Say whether this is a class or a function, and not yet the object that it makes."""
    return inspect.isclass(unwrapped(target)) or inspect.isroutine(unwrapped(target))


def dotted_name(target: Any) -> str:
    """Name a class or a function with its module, and an object by its class."""
    named = unwrapped(target) if is_factory(target) else type(target)
    return f"{named.__module__}.{named.__qualname__}"


def parameters(function: Any) -> dict[str, Parameter]:
    """List the named arguments of a function or class, but for those that start with _."""
    target, found = unwrapped(function), {}
    made = {f.name: f.default_factory for f in fields(target)} if is_dataclass(target) else {}
    for name, given in inspect.signature(function).parameters.items():
        if name.startswith("_") or given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            continue
        factory = made.get(name, MISSING) if function is target else MISSING
        default = given.default if factory is MISSING else factory()
        found[name] = Parameter(default, _hint(given.annotation, default, target))
    return found


def _hint(annotation: Any, default: Any, owner: Any) -> Any:
    if annotation is not REQUIRED:
        function = inspect.unwrap(owner.__init__ if inspect.isclass(owner) else owner)
        holder = SimpleNamespace(__annotations__={"it": annotation})
        with suppress(NameError):  # a name that only type checkers import
            return typing.get_type_hints(holder, getattr(function, "__globals__", {}))["it"]
    return LikelyText if isinstance(default, str) else object
