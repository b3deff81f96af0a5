"""Which columns of a table of runs are settings, and what each run asked for."""

from typing import Any

import pandas as pd

from hcurl_emin.lab.config.schema import PROBLEM_KEYS, SOLVER_KEYS
from hcurl_emin.lab.tables.defaults import default_settings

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
    return [owner for owner in [group_of(name), *enclosing] if owner and owner in columns]


def defaults_of(name: str, asked: pd.DataFrame) -> pd.Series:
    """Return a setting's default for each run, which is missing where it is not known."""
    group = group_of(name)
    if group not in asked:
        return pd.Series(None, asked.index, dtype=object)
    known = {owner: default_settings(group, owner).get(name) for owner in asked[group].unique()}
    return pd.Series([known[owner] for owner in asked[group]], asked.index, dtype=object)


def is_unset(name: str, runs: pd.DataFrame) -> pd.Series:
    """Say for each run whether it left a setting null."""
    if "unset" not in runs:
        return pd.Series(False, runs.index)
    lists = runs["unset"].dropna().unique()
    return runs["unset"].isin([names for names in lists if name in names.split()])


def asked_settings(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the settings as they were asked for, with a row for each run.

    A run that lacks a setting of its solver or problem gets the default: it was stored before
    the setting existed, or it failed before its settings were complete.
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
    asked = asked.drop(columns=[name for name in asked if _repeats_a_keyword(name, asked)])
    failed = runs["status"] == "error" if "status" in runs else pd.Series(False, runs.index)
    for name in sorted(asked, key=lambda name: name.count(".")):
        lacking = asked[name].isna() & (~is_unset(name, runs) if "." in name else failed)
        if lacking.any() and asked[name].notna().any():
            asked[name] = asked[name].mask(lacking, _presumed(name, asked))
    return asked


def _repeats_a_keyword(name: str, asked: pd.DataFrame) -> bool:
    """A component's field may only echo a keyword, as solver.minimizer.omega echoes omega."""
    if len(owners_of(name, asked.columns)) < 2:
        return False
    rows = asked[asked[name].notna()]
    for keyword in asked:
        if group_of(keyword) == group_of(name) and len(owners_of(keyword, asked.columns)) == 1:
            same_word = keyword.rpartition(".")[2] == name.rpartition(".")[2]
            if (rows[keyword] == rows[name]).all() and (same_word or rows[name].nunique() > 1):
                return True
    return False


def _presumed(name: str, asked: pd.DataFrame) -> pd.Series:
    """The default; or, where the machine or a component decides it, the others' only value."""
    defaults, owners = defaults_of(name, asked), owners_of(name, asked.columns)
    if not owners or (name != "threads" and len(owners) == 1):
        return defaults
    others = asked.groupby(owners, dropna=False, sort=False)[name]
    return others.transform("first").where(others.transform("nunique") == 1)
