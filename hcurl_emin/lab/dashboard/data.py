"""Runs as the charts read them.

A setting's name may hold any character, so its field is s0, s1, …. Beside it, r0, r1, … hold the
rank of its value, by which an axis is sorted.
"""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hcurl_emin.lab.tables import cell_text, with_paper
from hcurl_emin.lab.tables.likeness import varying_settings

METRICS = {
    "cg_iterations": "CG iterations",
    "total_seconds": "setup + solve, s",
    "setup_seconds": "setup, s",
    "solve_seconds": "solve, s",
    "operator_complexity": "operator complexity",
    "relative_residual": "relative residual",
    "peak_memory_mb": "peak memory, MB",
    "levels": "levels",
}
NOT_SET = "–"


@dataclass(frozen=True)
class Setting:
    name: str
    field: str
    values: list[str]  # in their order
    numeric: bool


@dataclass(frozen=True)
class Runs:
    rows: list[dict[str, Any]]
    settings: list[Setting]


def chart_data(runs: pd.DataFrame) -> Runs:
    runs = with_paper(runs.reset_index(drop=True))
    names = varying_settings(runs) or ["solver"]
    table = runs[[*METRICS, "edges", "status", "paper_iterations", "paper_complexity"]].copy()
    settings = []
    for k, name in enumerate(names):
        numeric = pd.api.types.is_numeric_dtype(runs[name])
        texts = runs[name].map(lambda value: _exact_text(value) or NOT_SET)
        values = list(dict.fromkeys(texts[(runs[name] if numeric else texts).sort_values().index]))
        table[f"s{k}"], table[f"r{k}"] = (
            texts,
            texts.map({value: rank for rank, value in enumerate(values)}),
        )
        settings.append(Setting(name, f"s{k}", values, numeric))
    table["cost"] = 1e6 * table["total_seconds"] / table["edges"]
    table["run"] = range(len(table))
    table["label"] = _labels(runs)
    table["message"] = runs["message"].fillna("")
    table["residuals"] = [
        [float(f"{r:.3g}") if r else None for r in history] if isinstance(history, list) else []
        for history in runs.get("residuals", [None] * len(runs))
    ]
    return Runs(json.loads(table.to_json(orient="records", double_precision=15)), settings)


def _labels(runs: pd.DataFrame) -> pd.Series:
    """A run is named by its sweep, and by what varies within that sweep."""
    sweeps = [
        name for name in ("folder", "experiment") if name in runs and runs[name].nunique() > 1
    ]
    labels = pd.Series("", runs.index)
    for _, sweep in runs.groupby(sweeps, dropna=False) if sweeps else [(None, runs)]:
        names = varying_settings(sweep) or ["problem", "solver", "mesh", "n", "sigma"]
        title = " ".join(filter(None, map(cell_text, sweep[sweeps].iloc[0])))
        labels[sweep.index] = [
            " ".join(
                [f"{title}:"] * bool(title)
                + [f"{n}={_exact_text(v)}" for n, v in row.items() if cell_text(v)]
            )
            for row in sweep[names].to_dict("records")
        ]
    return labels


def _exact_text(value: Any) -> str:
    """Rounding must not merge two values of a sweep."""
    return f"{value:.10g}" if type(value) in (int, float) and pd.notna(value) else cell_text(value)
