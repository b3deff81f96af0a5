"""A problem or a solver as the config names it: a function, whose signature is its schema."""

import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from hcurl_emin import protocols
from hcurl_emin.components import FLAT_KEYWORDS, SHORTHANDS
from hcurl_emin.contracts import is_ours
from hcurl_emin.lab.config.components import Component, component
from hcurl_emin.lab.config.keys import TARGET, UnknownKey
from hcurl_emin.lab.config.targets import REQUIRED, Parameter, imported, parameters
from hcurl_emin.lab.config.values import alternatives, files_in, typed
from hcurl_emin.validation import SettingError


@dataclass(frozen=True)
class Factory:
    """The function that makes a run's problem or solver, with its arguments checked.

    Attributes
    ----------
    group, name : str
        "problem" or "solver", and the name of its config.
    function : callable
    parameters : dict
        The default and the type of each argument that is a setting.
    keys : dict
        The key of each such argument.
    values : dict
        The value of each, but for the components and their flat keywords.
    components : dict
        The components, by kind. They hold the values of the flat keywords.
    inputs : dict
        For each argument that comes from the problem, its possible sources.
    given : frozenset
        The arguments that the config sets.
    """

    group: str
    name: str
    function: Callable[..., Any]
    parameters: dict[str, Parameter]
    keys: dict[str, str]
    values: dict[str, Any]
    components: dict[str, Component]
    inputs: dict[str, list[str]]
    given: frozenset[str]

    @property
    def settings(self) -> dict[str, Any]:
        """The values by key. A flat keyword echoes its field, or is None if there is none."""
        settings: dict[str, Any] = {}
        for name, key in self.keys.items():
            if name in self.components:
                settings |= self.components[name].settings
            elif name in self.values:
                settings[key] = self.values[name]
            else:
                settings[key] = self.components[FLAT_KEYWORDS[name]].fields.get(name)
        return settings

    @property
    def family(self) -> list[Component]:
        """All components, those inside others too."""
        return [member for each in self.components.values() for member in each.family]

    @property
    def paths(self) -> list[str]:
        """The user's files among the arguments."""
        own = [f for k, v in self.values.items() for f in files_in(v, self.parameters[k].hint)]
        return own + [path for member in self.family for path in member.paths]

    def arguments(self) -> dict[str, Any]:
        """Make the keyword arguments. A component goes by its name wherever that says it all."""
        arguments = dict(self.values)
        for kind, part in self.components.items():
            keywords = _keywords_of(kind, self.parameters)
            changed = {k: v for k, v in part.fields.items() if k in part.given}
            by_name = part.name in _names(self.parameters[kind].hint) and all(
                k in keywords or v == part.parameters[k].default for k, v in changed.items()
            )
            if by_name:
                arguments[kind] = part.name
            else:
                # For one of ours, the solver's defaults of the flat keywords hold too.
                presets = {k: v + 0 for k, v in part.fields.items() if _is_preset(v)}
                arguments[kind] = replace(part, given=presets | part.given).built()
            for name in keywords.keys() & part.fields.keys():
                value, default = part.fields[name], keywords[name].default
                if value != default and (by_name or not _is_preset(default)):
                    arguments[name] = value
        return arguments

    def in_effect(self, solver: Any) -> "Factory":
        """Return these settings with the components that the solver has made of them."""
        components = dict(self.components)
        for kind, made in getattr(solver, "components", {}).items():
            if kind in components and is_ours(made):
                components[kind] = component(self.keys[kind], made, None)
        return replace(self, components=components)


def factory(group: str, name: str, config: Mapping[str, Any], shared: Mapping[str, Any]) -> Factory:
    """Check the config of a problem or a solver against its function.

    `shared` holds the top-level keys that are this group's, with None where they are not set.
    """
    given = dict(config)
    function, inputs = given.pop(TARGET), given.pop("inputs", None) or {}
    if isinstance(function, str):
        function = imported(f"{group}.{TARGET}", function)
    known = {
        argument: parameter
        for argument, parameter in parameters(function).items()
        # An argument that may be anything is a matrix, which no config can hold.
        if parameter.default is not REQUIRED and parameter.hint is not Any
        if argument not in inputs
    }
    keys = {k: k if k in shared else f"{group}.{k}" for k in known}
    for unknown in sorted(given.keys() - known.keys()):
        raise UnknownKey(f"{group}.{unknown}", keys.values(), f" of {group}={name}")
    given |= {k: value for k, value in shared.items() if value is not None and k in known}

    kinds = [k for k in known if k in SHORTHANDS and _takes_components(known[k].hint)]
    values = {
        k: typed(keys[k], given[k], parameter.hint) if k in given else parameter.default
        for k, parameter in known.items()
        if k not in kinds
    }
    components = {}
    for kind in kinds:
        default, keywords = known[kind].default, _keywords_of(kind, known)
        choice = given.get(kind, default)
        flat = {k: value for k in keywords if (value := values.pop(k)) is not None and k in given}
        chosen = component(keys[kind], choice, default, _names(known[kind].hint), keywords)
        components[kind] = _with_keywords(chosen, choice, flat, keys)
        components[kind].check_complete()
    sources = {
        k: [each] if isinstance(each, str) else list(each or []) for k, each in inputs.items()
    }
    return Factory(
        group, name, function, known, keys, values, components, sources, frozenset(given)
    )


def _with_keywords(
    part: Component, choice: Any, flat: Mapping[str, Any], keys: Mapping[str, str]
) -> Component:
    flat = {name: value for name, value in flat.items() if name in part.parameters}
    for name, value in flat.items():
        if isinstance(choice, Mapping) and name in choice and part.given[name] != value:
            raise SettingError(
                f"{keys[name]}={value} and {part.key}.{name}={part.given[name]} are the same "
                "setting. Give only one of them."
            )
    return replace(part, given=part.given | flat)


def _keywords_of(kind: str, known: Mapping[str, Parameter]) -> dict[str, Parameter]:
    return {name: each for name, each in known.items() if FLAT_KEYWORDS.get(name) == kind}


def _takes_components(hint: Any) -> bool:
    return any(getattr(h, "__module__", "") == protocols.__name__ for h in alternatives(hint))


def _names(hint: Any) -> list[str]:
    literals = [each for each in alternatives(hint) if typing.get_origin(each) is Literal]
    return [name for each in literals for name in typing.get_args(each)]


def _is_preset(value: Any) -> bool:
    return type(value).__module__ == "hcurl_emin.components"
