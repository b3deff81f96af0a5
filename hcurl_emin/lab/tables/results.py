"""Stored runs as pandas tables."""

import json
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from hcurl_emin.lab.run.store import Record, read_record
from hcurl_emin.lab.tables.settings import RUN_SETTINGS, SETTINGS, setting_columns
from hcurl_emin.validation import choose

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
    """Read the runs that are stored in a folder and below it.

    Parameters
    ----------
    folder : path
        Where the runs are stored. A damaged file is named in a warning and left out.
    table : {"runs", "residuals", "levels"}
        Whether the table has a row for each run, each iteration or each level.

    Returns
    -------
    pandas.DataFrame
        The rows, in the order in which the runs finished.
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
    """Turn records into a table with a row for each, in which the usual columns come first."""
    runs = pd.DataFrame([_row(record) for record in records])
    first = ["run_id", *SETTINGS, "status", *METRICS, *RUN_SETTINGS, "message", "traceback"]
    runs = runs.reindex(columns=[*first, *(name for name in runs if name not in first)])
    for name in ("n", "sigma", "omega", "iterations", "drop_tol", "rtol", "threads", *METRICS):
        runs[name] = pd.to_numeric(runs[name], errors="coerce")
    return runs


def _row(record: Record) -> dict[str, Any]:
    row = {"run_id": record["run_id"]}
    for name, value in record["settings"].items():
        row[name] = (
            json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        )
    row["rtol_rule"] = row["rtol"] if isinstance(row.get("rtol"), str) else "given"
    row |= record["results"]
    row["level_table"] = json.dumps(record["levels"])
    # An empty cell cannot tell a setting that was null from one that its release did not have.
    asked = {name: row.get(f"asked.{name}", value) for name, value in record["settings"].items()}
    row["unset"] = " ".join(name for name, value in asked.items() if value is None)
    row |= {
        name: record.get(name, "") for name in ("residuals", "finished", "folder", "format_version")
    }
    for group, prefix in (("versions", "version"), ("machine", "machine")):
        if isinstance(record.get(group), dict):
            row |= {f"{prefix}.{name}": value for name, value in record[group].items()}
    return row


def _describing(runs: pd.DataFrame) -> list[str]:
    """The columns from which the views tell which runs are alike."""
    return [*setting_columns(runs), *runs.filter(regex=r"^(asked\.|unset$)")]


def _residuals(records: Sequence[Record]) -> pd.DataFrame:
    runs = runs_table(records)
    if runs.empty:
        return runs.reindex(columns=["run_id", "iteration", "residual"])
    table = runs[["run_id", *_describing(runs), "status", "residuals"]].explode("residuals")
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
    return runs[["run_id", *_describing(runs)]].iloc[owners].reset_index(drop=True).join(levels)
