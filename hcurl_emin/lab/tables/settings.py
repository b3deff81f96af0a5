"""Which columns of a table of runs are settings, and what each run asked for."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from hcurl_emin.components import FLAT_KEYWORDS, SHORTHANDS
from hcurl_emin.lab.config.schema import PROBLEM_KEYS, SOLVER_KEYS
from hcurl_emin.lab.tables.defaults import default_field, default_settings

SETTINGS = [
    "experiment",
    "problem",
    "solver",
    "mesh",
    "n",
    "sigma",
    "omega",
    "iterations",
    "drop_tol",
]
RUN_SETTINGS = ["rtol", "rtol_rule", "maxiter", "rhs", "seed", "repeat", "threads"]


def setting_columns(runs: pd.DataFrame) -> list[str]:
    """List the columns that say what was run, as opposed to what came of it."""
    dotted = [name for name in runs if str(name).startswith(("problem.", "solver."))]
    return [name for name in ["folder", *SETTINGS, *dotted, *RUN_SETTINGS] if name in runs]


def group_of(name: str) -> str | None:
    """Say whether the "problem" or the "solver" gives a setting its default."""
    if name in (*PROBLEM_KEYS, "rtol") or name.startswith("problem."):
        return "problem"
    return "solver" if name in SOLVER_KEYS or name.startswith("solver.") else None


def is_method_setting(name: str) -> bool:
    """Say whether a setting changes how a system is solved, and not which system."""
    return name in ("solver", "folder") or group_of(name) == "solver"


def owners_of(name: str, columns: Any) -> list[str]:
    """List the columns that name the solver, problem or component whose setting this is."""
    enclosing = [other for other in columns if "." in other and name.startswith(f"{other}.")]
    enclosing.sort(key=len)
    return [owner for owner in [group_of(name), *enclosing] if owner and owner in columns]


def defaults_of(name: str, asked: pd.DataFrame) -> pd.Series:
    """Return a setting's default for each run, which is missing where it is not known."""
    *enclosing, field = name.split(".")
    if not (owners := owners_of(name, asked.columns)):
        return pd.Series(None, asked.index, dtype=object)
    choices = asked[owners[-1]].tolist()
    known = {
        choice: default_field(enclosing[-1], choice, field)
        if "." in owners[-1]
        else default_settings(owners[-1], choice).get(name)
        for choice in set(choices)
    }
    return pd.Series([known[choice] for choice in choices], asked.index, dtype=object)


def is_unset(name: str, runs: pd.DataFrame) -> pd.Series:
    """Say for each run whether it left a setting null."""
    if "unset" not in runs:
        return pd.Series(False, runs.index)
    lists = runs["unset"].dropna().unique()
    return runs["unset"].isin([names for names in lists if name in names.split()])


def asked_settings(runs: pd.DataFrame, wanted: Collection[str] = ()) -> pd.DataFrame:
    """Return the settings as they were asked for, with a row for each run.

    A run that lacks a setting of its solver or problem gets the default: it was stored before
    the setting existed, or it failed before its settings were complete. Where a keyword and
    a component's field are one setting, as omega and solver.minimizer.omega are, only one of them
    keeps its value: the `wanted` one, else the field of a user's component, else the keyword.
    """
    runs = runs.reset_index(drop=True)
    asked = runs[setting_columns(runs)].astype(object)
    for name in asked:
        if f"asked.{name}" in runs:
            asked[name] = asked[name].mask(runs[f"asked.{name}"].notna(), runs[f"asked.{name}"])
        if "." in name:
            asked[name] = asked[name].mask(is_unset(name, runs))
    if "rtol_rule" in asked:
        rule = asked.pop("rtol_rule")
        asked["rtol"] = rule.where(rule.notna() & (rule != "given"), asked.get("rtol"))
    failed = runs["status"] == "error" if "status" in runs else pd.Series(False, runs.index)
    for name in sorted(asked, key=lambda name: name.count(".")):
        lacking = asked[name].isna() & (~is_unset(name, runs) if "." in name else failed)
        if keyword := _keyword_of(name, asked):
            echoes = asked[keyword].notna() & (lacking | (asked[name] == asked[keyword]))
            is_users = asked[name.rpartition(".")[0]].astype(str).str.contains(".", regex=False)
            keeps = echoes & ((is_users & ~lacking & (keyword not in wanted)) | (name in wanted))
            asked[name] = asked[name].mask(echoes).mask(keeps, asked[keyword])
            asked[keyword] = asked[keyword].mask(keeps)
            lacking &= ~echoes
        if lacking.any() and asked[name].notna().any():
            asked[name] = asked[name].mask(lacking, _presumed(name, asked))
    for keyword in asked:
        if (unread := _is_unread(keyword, asked)).any():
            asked[keyword] = asked[keyword].mask(unread)
    return asked


def _is_unread(keyword: str, asked: pd.DataFrame) -> pd.Series:
    """Older rows hold a keyword's default even where their component has no such field."""
    field = keyword.removeprefix("solver.")
    if (component := f"solver.{FLAT_KEYWORDS.get(field)}") not in asked:
        return pd.Series(False, asked.index)
    ours = SHORTHANDS[FLAT_KEYWORDS[field]]
    lacking = asked[component].isin([name for name in ours if not hasattr(ours[name], field)])
    return lacking & (asked[keyword] == defaults_of(keyword, asked))


def _keyword_of(name: str, asked: pd.DataFrame) -> str | None:
    """The solver's flat keyword that sets this field of a component, if there is one."""
    component, _, field = name.rpartition(".")
    if component == f"solver.{FLAT_KEYWORDS.get(field)}" and component in asked:
        return next((key for key in (field, f"solver.{field}") if key in asked), None)
    return None


def _presumed(name: str, asked: pd.DataFrame) -> pd.Series:
    defaults = defaults_of(name, asked)
    if name != "threads" or "solver" not in asked:
        return defaults
    # The machine decides this default, so the solver's other runs know it best.
    return asked.groupby("solver")[name].transform(lambda counts: next(iter(counts.mode()), None))
