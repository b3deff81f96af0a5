"""Dotted keys, and the places in a config that they name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from hcurl_emin.validation import SettingError

TARGET = "_target_"


class UnknownKey(SettingError):
    """A key that names no setting. The message lists those that do."""

    def __init__(self, key: str, known: Iterable[str], owner: str = "") -> None:
        self.key, known = key, list(known)
        last = key.rpartition(".")[2]
        near = [each for each in known if each.rpartition(".")[2] == last]
        guess = "".join(f" Did you mean {k}?" for k in near[:1] or get_close_matches(key, known, 1))
        super().__init__(
            f"{key} is not a key{owner}.{guess} Choose from: {', '.join(known) or 'none'}."
        )


def parts_of(key: str) -> tuple[str, ...]:
    """Split a key at its dots, but for those between quotes.

    Examples
    --------
    >>> parts_of('problem.coil."phase.1".turns')
    ('problem', 'coil', 'phase.1', 'turns')
    """
    parts = re.findall(r"""(?:^|\.)(?:"([^"]*)"(?=\.|$)|'([^']*)'(?=\.|$)|([^.]*))""", key)
    return tuple("".join(alternatives) for alternatives in parts)


def put(arguments: dict[Any, Any], path: Sequence[str], value: Any) -> None:
    """Set an argument, or an entry or a field of it, and keep what else was set in it.

    A component that was chosen by name stays chosen. A longer path is kept as a tuple, since only
    the argument's type tells whether its dots lead further down or belong to a region's name.
    """
    name, *rest = path
    if not rest:
        arguments[name] = value
        return
    old = arguments.get(name)
    entries = dict(old) if isinstance(old, Mapping) else {} if old is None else {TARGET: old}
    entries[rest[0] if len(rest) == 1 else tuple(rest)] = value
    arguments[name] = entries


def nested(entries: Mapping[Any, Any]) -> dict[str, Any]:
    """Lead the paths that `put` has kept one step further down."""
    result: dict[str, Any] = {}
    for key in sorted(entries, key=lambda key: isinstance(key, tuple)):
        put(result, key if isinstance(key, tuple) else [key], entries[key])
    return result


def flattened(key: str, value: Any) -> dict[str, Any]:
    """List all that lies under a key by its own dotted key."""
    if not isinstance(value, Mapping):
        return {key: value}
    flat: dict[str, Any] = {}
    for name, each in nested(value).items():
        flat |= flattened(key if name == TARGET else f"{key}.{name}", each)
    return flat
