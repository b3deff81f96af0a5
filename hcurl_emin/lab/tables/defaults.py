"""The settings that a problem or a solver has when none is given."""

import inspect
import json
from functools import cache
from importlib import import_module
from typing import Any

from omegaconf import OmegaConf

from hcurl_emin.components import SHORTHANDS
from hcurl_emin.lab.config.resources import CONFIGS
from hcurl_emin.lab.config.schema import PROBLEM_KEYS, SOLVER_KEYS, Config


@cache
def default_settings(group: str, name: str) -> dict[str, Any]:
    """Return the defaults of `problem=name` or `solver=name`, by column.

    A problem or a solver that this package does not ship has none, since reading a table must
    not import code that a row names.
    """
    paths = {path.stem: path for path in (CONFIGS / group).glob("*.yaml")}
    if name not in paths:
        return {}
    config: Any = OmegaConf.to_container(OmegaConf.load(paths[name]))
    given, top_level = (config.pop(group), config) if group in config else (config, {})
    module, _, attribute = given.pop("_target_", "").rpartition(".")
    try:
        parameters = inspect.signature(getattr(import_module(module), attribute)).parameters
    except (ImportError, ValueError):  # it needs an extra, or takes its target from another file
        return {}
    inputs = given.pop("inputs", None) or {}
    arguments = {key: p.default for key, p in parameters.items() if p.default is not p.empty}
    arguments |= given | {f"inputs.{key}": ",".join(names) for key, names in inputs.items()}
    shared = PROBLEM_KEYS if group == "problem" else SOLVER_KEYS
    defaults = {
        key if key in shared else f"{group}.{key}": _as_in_a_row(value)
        for key, value in arguments.items()
    }
    return defaults | ({"rtol": Config.rtol} if group == "problem" else {}) | top_level


def default_field(kind: str, name: str, field: str) -> Any:
    """Return the default of a field of one of our components, and None for a user's."""
    return _as_in_a_row(getattr(SHORTHANDS.get(kind, {}).get(name), field, None))


def _as_in_a_row(value: Any) -> Any:
    several = isinstance(value, list | tuple | dict)
    return json.dumps(value, ensure_ascii=False, default=str) if several else value
