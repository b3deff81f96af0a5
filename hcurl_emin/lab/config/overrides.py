"""From what a user types to what Hydra's grammar takes, and back.

Hydra refuses umlauts and spaces in keys, and reads 1.10 as 1.1 and 2024_01 as 202401. So such a
name is escaped and such a value quoted before Hydra sees it, and `restored` undoes both.
"""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from hcurl_emin.lab.config.keys import parts_of
from hcurl_emin.lab.config.schema import TEXT_KEYS
from hcurl_emin.lab.config.values import Word

_ESCAPED = re.compile(r"__([0-9a-f]+)__")
_QUOTED = re.compile(r"""\s*(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")\s*(?=[,:\]})]|$)""")


def prepared(key: str, value: str) -> str:
    """Write an override so that Hydra takes it, and loses nothing of it.

    Examples
    --------
    >>> print(prepared("name", "1.10,a"), prepared("problem.conductivity.coil 1", "5"))
    name='1.10',a ++problem.conductivity.coil__20__1=5
    """
    parts = parts_of(key)
    if key == "name" and value == "null":
        return "name='null'"
    may_be_text = len(parts) > 1 or key in TEXT_KEYS
    listed = re.fullmatch(r"choice\((.*)\)", value, re.S)  # this function would drop the quotes
    value = _items(listed[1] if listed else value, may_be_text)
    if len(parts) == 1:
        return f"{key}={value}"
    return f"++{'.'.join(map(_escaped, parts))}={value}"


def quoted(text: str) -> str:
    """Quote text for Hydra's grammar."""
    return QuotedString(text, Quote.single).with_quotes()


def parsed(override: str) -> Override:
    """Parse one override with Hydra's grammar."""
    return _parser().parse_overrides([override])[0]


def path_of(override: Override) -> tuple[str, ...]:
    """Return the parts of an override's key, as they were typed."""
    return tuple(map(unescaped, override.key_or_group.split(".")))


def values_of(override: Override) -> list[Any]:
    """List the values that an override sweeps over, or else its one value."""
    if not override.is_sweep_override():
        return [override.value()]
    return [parsed(f"key={text}").value() for text in override.sweep_string_iterator()]


def unescaped(text: str) -> str:
    """Write the names in a key or a message as they were typed."""
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)


def restored(value: Any) -> Any:
    """Undo `prepared` in a value of the config. A quoted number becomes a `Word`."""
    if isinstance(value, Mapping):
        return {unescaped(str(name)): restored(each) for name, each in value.items()}
    if isinstance(value, list):
        return [restored(each) for each in value]
    if isinstance(value, str) and _is_changed(value):
        word = Word(value)
        word.meaning = _meaning(value)
        return word
    return value


def label(override: str) -> str:
    """Write an override for people."""
    key, _, value = override.lstrip("+").partition("=")
    value = re.sub(r"'([^']*)'", lambda match: match[_is_changed(match[1])], value)
    return f"{unescaped(key)}={unescaped(value) if value.startswith('{') else value}"


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _meaning(word: str) -> Any:
    """What Hydra makes of a word, or the error with which it refuses it."""
    try:
        return parsed(f"key={word}").value()
    except HydraException as error:
        return error


def _is_changed(word: str) -> bool:
    """Whether Hydra reads a number or a truth value that it would not write the same way."""
    meaning = _meaning(word) if re.fullmatch(r"[\w.+-]+", word, re.ASCII) else word
    return isinstance(meaning, int | float) and str(meaning) != word


def _items(text: str, may_be_text: bool) -> str:
    return ",".join(_item(each, may_be_text) for each in _split(text, ","))


def _item(text: str, may_be_text: bool) -> str:
    text = text.strip()
    if _QUOTED.fullmatch(text):
        return text
    if text.startswith("[") and text.endswith("]"):
        return f"[{_items(text[1:-1], may_be_text)}]"
    if text.startswith("{") and text.endswith("}") and ":" in text:
        entries = [_split(entry, ":") for entry in _split(text[1:-1], ",")]
        items = [f"{_name(name)}:{_item(':'.join(rest), may_be_text)}" for name, *rest in entries]
        return "{" + ",".join(items) + "}"
    if isinstance(_meaning(text), HydraException) or (may_be_text and _is_changed(text)):
        return quoted(text)
    return text


def _name(text: str) -> str:
    in_quotes = _QUOTED.fullmatch(text := text.strip())
    return _escaped(text[1:-1] if in_quotes else re.sub(r"\\([][(){}:=, ])", r"\1", text))


def _escaped(name: str) -> str:
    if re.fullmatch(r"0|[1-9]\d*", name, re.ASCII):
        return name
    is_keyword = name.lower() in ("null", "true", "false", "inf", "nan")
    refused = r"[^\w-]|^[^A-Za-z_]" + "|^." * is_keyword + "|_" * bool(_ESCAPED.search(name))
    return re.sub(refused, lambda match: f"__{ord(match[0]):x}__", name, flags=re.ASCII)


def _split(text: str, separator: str) -> list[str]:
    """Split at the separators that lie outside brackets and quotes."""
    parts, depth, start, at = [], 0, 0, 0
    while at < len(text):
        starts_item = at == 0 or text[at - 1] in ",:[{("
        if starts_item and (match := _QUOTED.match(text, at)):
            at = match.end()
            continue
        if text[at] == separator and depth == 0:
            parts.append(text[start:at])
            start = at + 1
        depth = max(depth + (text[at] in "[{(") - (text[at] in "]})"), 0)
        at += 2 if text[at] == "\\" else 1
    return [*parts, text[start:]]
