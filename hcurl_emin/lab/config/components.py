"""A component of the solver as the config chooses it: by name, by its class, or as an object."""

from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from hcurl_emin.components import FLAT_KEYWORDS, SHORTHANDS
from hcurl_emin.lab.config.keys import TARGET, UnknownKey, nested
from hcurl_emin.lab.config.targets import (
    REQUIRED,
    Parameter,
    dotted_name,
    imported,
    is_factory,
    parameters,
)
from hcurl_emin.lab.config.values import files_in, typed
from hcurl_emin.validation import SettingError


@dataclass(frozen=True)
class Component:
    """A choice of a component, with its fields checked and complete.

    Attributes
    ----------
    key : str
        Its key, such as "solver.smoother".
    name : str
        Its shorthand, or the dotted name of a user's class.
    target : class, function, object or None
        None for a name such as "auto", which leaves the choice to the solver.
    parameters : dict
        The default and the type of each field.
    given : dict
        The fields that were set. One that holds a component is a `Component` itself.
    """

    key: str
    name: str
    target: Any
    parameters: dict[str, Parameter]
    given: dict[str, Any]

    @property
    def fields(self) -> dict[str, Any]:
        """The value of each field."""
        return {name: self.given.get(name, p.default) for name, p in self.parameters.items()}

    @property
    def settings(self) -> dict[str, Any]:
        """Its name and its fields, by key."""
        settings = {self.key: self.name}
        for name, value in self.fields.items():
            inner = isinstance(value, Component)
            settings |= value.settings if inner else {f"{self.key}.{name}": value}
        return settings

    @property
    def family(self) -> list["Component"]:
        """Itself, and the components in its fields."""
        inner = [value for value in self.given.values() if isinstance(value, Component)]
        return [self, *(member for each in inner for member in each.family)]

    @property
    def paths(self) -> list[str]:
        """The files that its fields name."""
        return [f for k, v in self.fields.items() for f in files_in(v, self.parameters[k].hint)]

    @property
    def hidden(self) -> dict[str, Any]:
        """What an object was made with, though it is no setting, and so may tell it from others."""
        if is_factory(self.target):
            return {}
        state = getattr(self.target, "__dict__", {})
        if is_dataclass(self.target):
            values = [(f, getattr(self.target, f.name)) for f in fields(self.target) if f.init]
            state = {field.name: value for field, value in values if value is not field.default}
        return {name: value for name, value in state.items() if name not in self.parameters}

    def check_complete(self) -> None:
        """Raise a SettingError if a field without a default has no value."""
        for part in self.family:
            for name in (name for name, value in part.fields.items() if value is REQUIRED):
                raise SettingError(f"{part.key}={part.name} needs a value for {part.key}.{name}.")

    def built(self) -> Any:
        """Make the object."""
        given = {k: v.built() if isinstance(v, Component) else v for k, v in self.given.items()}
        if is_factory(self.target):
            return self.target(**given)
        changes = {k: v for k, v in given.items() if v is not self.parameters[k].default}
        # A copy, since one that keeps its setup in itself would else look new to the next run.
        return replace(self.target, **changes) if changes else copy(self.target)


def component(
    key: str,
    value: Any,
    default: Any,
    names: Collection[str] = (),
    keywords: Mapping[str, Parameter] | None = None,
) -> Component:
    """Check the choice of a component and the fields that are set in it.

    Parameters
    ----------
    key : str
        Its key, whose last part is its kind.
    value : str, class, object or mapping
        A mapping holds fields, and the choice under "_target_" unless that is `default`.
    default : str or object
        The choice if `value` makes none.
    names : collection of str
        The strings that the solver takes for it.
    keywords : mapping, optional
        The solver's flat keywords for this kind. Their defaults hold for a choice by name.
    """
    given = nested(value) if isinstance(value, Mapping) else {TARGET: value}
    choice, kind = given.pop(TARGET, default), key.rpartition(".")[2]
    ours = {name: SHORTHANDS.get(kind, {}).get(name) for name in names}
    if isinstance(choice, str) and "." in choice:
        choice = imported(key, choice)
    for shorthand, cls in ours.items():  # one of ours has one spelling, however it was given
        if cls and (choice is cls or type(choice) is cls):
            own = {} if choice is cls else _parameters_of(choice)
            choice, given = shorthand, {k: p.default for k, p in own.items()} | given
    if isinstance(choice, str) and choice in ours:
        name, target = choice, ours[choice]
        known = _by_name(target, kind, keywords or {})
    elif choice is None or isinstance(choice, str | int | float | list):
        raise SettingError(
            f"{key}={choice!r} is not possible. It must be "
            + (f"one of: {', '.join(names)}, or " if names else "")
            + "a class with its module, such as mine.Jacobi."
        )
    else:
        name, target = _name_of(choice), choice
        known = parameters(choice) if is_factory(choice) else _parameters_of(choice)

    for field in sorted(given.keys() - known.keys()):
        raise UnknownKey(f"{key}.{field}", [f"{key}.{k}" for k in known], f" of {key}={name}")
    if given and not (target is None or is_factory(target) or is_dataclass(target)):
        raise SettingError(
            f"{key}.{next(iter(given))} cannot be set in an object of {name}. "
            "Give the class in place of the object, or make it a dataclass."
        )
    checked = {}
    for field, parameter in known.items():
        value = given.get(field, parameter.default)
        if _is_component(value, parameter):
            checked[field] = component(f"{key}.{field}", value, parameter.default)
        elif field in given:
            checked[field] = typed(f"{key}.{field}", value, parameter.hint)
    return Component(key, name, target, known, checked)


def _by_name(
    cls: type | None, kind: str, keywords: Mapping[str, Parameter]
) -> dict[str, Parameter]:
    if cls is None:
        return dict(keywords)
    known = parameters(cls)
    for name, own in known.items():
        if FLAT_KEYWORDS.get(name) == kind:
            # A solver without the keyword has its own value, which shows only after the setup.
            known[name] = Parameter(keywords[name].default if name in keywords else None, own.hint)
    return known


def _parameters_of(instance: Any) -> dict[str, Parameter]:
    """An object's fields; or, if it is no dataclass, the arguments that it keeps as attributes."""
    return {
        name: Parameter(getattr(instance, name), parameter.hint)
        for name, parameter in parameters(type(instance)).items()
        if hasattr(instance, name)
    }


def _name_of(choice: Any) -> str:
    cls = choice if is_factory(choice) else type(choice)
    names = [name for kind in SHORTHANDS.values() for name, ours in kind.items() if ours is cls]
    return names[0] if names else dotted_name(choice)


def _is_component(value: Any, parameter: Parameter) -> bool:
    if isinstance(value, Mapping):
        return TARGET in value or is_dataclass(parameter.default)
    return is_dataclass(value) or (isinstance(value, str) and is_dataclass(parameter.default))
