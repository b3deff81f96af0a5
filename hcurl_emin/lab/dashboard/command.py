"""The command that repeats a stored run."""

import json
import re
import shlex
from contextlib import suppress
from typing import Any

import pandas as pd
from hydra.core.override_parser.types import Quote, QuotedString

from hcurl_emin.components import FLAT_KEYWORDS, SHORTHANDS
from hcurl_emin.lab.config.schema import Config
from hcurl_emin.lab.tables.settings import asked_settings, defaults_of, is_unset, owners_of

_DEFAULTS = {"problem": "model", "solver": "emin", "name": Config.name} | {
    key: getattr(Config, key) for key in ("maxiter", "rhs", "seed", "repeat")
}
_BARE = re.compile(r"(?!(?i:null|true|false|inf|nan)$)[A-Za-z_/][\w/.-]*", re.ASCII)


def repeat_commands(runs: pd.DataFrame) -> list[str]:
    """Write for each run the command with its settings, but for those that are today's defaults."""
    runs = runs.reset_index(drop=True)
    asked = asked_settings(runs).drop(columns="folder", errors="ignore")
    asked = asked.rename(columns={"experiment": "name"})
    components = {owner for name in asked for owner in owners_of(name, asked.columns)}
    commands = [["hcurl-emin"] for _ in range(len(runs))]
    for name, values in asked.items():
        defaults = defaults_of(name, asked)
        is_null = is_unset(name, runs)
        if name == "threads":  # its column holds what the machine gave
            needed = values.notna() & ~is_null
        else:
            needed = values.notna() & (values != _DEFAULTS.get(name, defaults))
            if len(owners_of(name, asked.columns)) == 1 and "." in name:
                needed |= is_null & defaults.notna() & ~_is_keyword(name)
        for row in needed.index[needed]:
            commands[row].append(_override(name, values[row], name in components or _is_kind(name)))
    analysed = runs.filter(regex=r"^analysis\.").notna().any(axis=1)
    return [
        shlex.join(words + ["analysis=true"] * with_analysis)
        for words, with_analysis in zip(commands, analysed, strict=True)
    ]


def _is_keyword(name: str) -> bool:
    """A flat keyword is null if the component has no such field, which needs no saying."""
    return name.removeprefix("solver.") in FLAT_KEYWORDS


def _is_kind(name: str) -> bool:
    return name.removeprefix("solver.") in SHORTHANDS


def _override(name: str, value: Any, is_choice: bool) -> str:
    if is_choice and "." in str(value):
        return f"{name}._target_={value}"
    if name.startswith("solver.inputs."):
        value = [source for source in value.split(",") if source]
    elif "." in name and isinstance(value, str) and value.startswith(("[", "{")):
        with suppress(ValueError):  # it is text after all
            value = json.loads(value)
    return f"{name}={_in_hydras_grammar(value)}"


def _in_hydras_grammar(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ",".join(map(_in_hydras_grammar, value)) + "]"
    if isinstance(value, dict):
        names = [name if name.isdigit() else _in_hydras_grammar(name) for name in value]
        items = zip(names, map(_in_hydras_grammar, value.values()), strict=True)
        return "{" + ",".join(f"{name}:{text}" for name, text in items) + "}"
    if isinstance(value, str):
        return value if _BARE.fullmatch(value) else QuotedString(value, Quote.double).with_quotes()
    return "null" if pd.isna(value) else str(value).lower().removesuffix(".0")
