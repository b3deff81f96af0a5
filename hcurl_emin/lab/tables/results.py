"""Stored runs as pandas tables."""

import json
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from hcurl_emin.lab.run.store import Record, read_record
from hcurl_emin.validation import choose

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
METRICS = [
    "edges",
    "nonzeros",
    "levels",
    "cg_iterations",
    "operator_complexity",
    "relative_residual",
    "condition_number",
    "problem_seconds",
    "setup_seconds",
    "solve_seconds",
    "total_seconds",
    "compile_seconds",
    "peak_memory_mb",
]


def load_results(
    folder: str | PathLike[str] = "results", table: Literal["runs", "residuals", "levels"] = "runs"
) -> pd.DataFrame:
    """The runs in a folder and below it: a row a run, an iteration or a level.

    A damaged file is named in a warning and left out.
    """
    make = choose("table", table, {"runs": runs_table, "residuals": _residuals, "levels": _levels})
    root = Path(folder).expanduser()
    if not root.is_dir():
        raise ValueError(f"{root} is not a folder of results.")
    records = []
    for path in sorted(root.rglob("*.json")):
        parts = path.parts[len(root.parts) :]
        if not any(part.startswith(".") for part in parts):
            try:
                records.append(read_record(path) | {"folder": "/".join(parts[:-1])})
            except ValueError as error:
                warnings.warn(f"{path} is left out: {error}.", stacklevel=2)
    return make(sorted(records, key=lambda record: str(record.get("finished"))))


def runs_table(records: Sequence[Record]) -> pd.DataFrame:
    runs = pd.DataFrame([_row(record) for record in records])
    first = ["run_id", *SETTINGS, "status", *METRICS, *RUN_SETTINGS, "message", "traceback"]
    runs = runs.reindex(columns=[*first, *(name for name in runs if name not in first)])
    for name in ("n", "sigma", "omega", "iterations", "drop_tol", "rtol", "threads", *METRICS):
        runs[name] = pd.to_numeric(runs[name], errors="coerce")
    return runs


def setting_columns(runs: pd.DataFrame) -> list[str]:
    dotted = [name for name in runs if name.startswith(("problem.", "solver."))]
    return [name for name in ["folder", *SETTINGS, *dotted, *RUN_SETTINGS] if name in runs]


def varying_settings(runs: pd.DataFrame) -> list[str]:
    """The settings that tell runs apart. One that only follows from earlier ones is left out."""
    chosen: list[str] = []
    groups = 1
    for name in setting_columns(runs):
        if runs[name].nunique() > 1:
            finer = runs.groupby([*chosen, name], dropna=False).ngroups
            if finer > groups or name in SETTINGS[1:] and _varies_within_component(runs, name):
                chosen.append(name)
                groups = finer
    return chosen


def _varies_within_component(runs: pd.DataFrame, name: str) -> bool:
    others = [part for part in ("problem", "solver") if part != name]
    return name in ("problem", "solver") or runs.groupby(others)[name].nunique().max() > 1


def _row(record: Record) -> dict[str, Any]:
    row = {"run_id": record["run_id"]}
    for name, value in record["settings"].items():
        row[name] = (
            json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        )
    row["rtol_rule"] = row["rtol"] if isinstance(row.get("rtol"), str) else "given"
    row |= record["results"]
    row |= {
        name: record.get(name, "") for name in ("residuals", "finished", "folder", "format_version")
    }
    for group, prefix in (("versions", "version"), ("machine", "machine")):
        if isinstance(record.get(group), dict):
            row |= {f"{prefix}.{name}": value for name, value in record[group].items()}
    return row


def _residuals(records: Sequence[Record]) -> pd.DataFrame:
    runs = runs_table(records)
    if runs.empty:
        return runs.reindex(columns=["run_id", "iteration", "residual"])
    table = runs[["run_id", *setting_columns(runs), "status", "residuals"]].explode("residuals")
    table = table.assign(
        iteration=table.groupby(level=0).cumcount(), residual=pd.to_numeric(table["residuals"])
    )
    return table.drop(columns="residuals").dropna(subset="residual").reset_index(drop=True)


def _levels(records: Sequence[Record]) -> pd.DataFrame:
    runs = runs_table(records)
    owners = [k for k, record in enumerate(records) for _ in record["levels"]]
    rows = [{"level": k} | level for record in records for k, level in enumerate(record["levels"])]
    levels = (
        pd.DataFrame(rows)
        if rows
        else pd.DataFrame(columns=["level", "edges", "nodes", "nonzeros"])
    )
    return runs[["run_id", *setting_columns(runs)]].iloc[owners].reset_index(drop=True).join(levels)
