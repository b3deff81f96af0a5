"""Runs as the page reads them: a list for each column, and a run is a place in those lists."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from hcurl_emin.lab.dashboard.command import repeat_commands
from hcurl_emin.lab.tables import cell_text, with_paper
from hcurl_emin.lab.tables.comparison import FEWEST_PAIRS, noise_quantile
from hcurl_emin.lab.tables.likeness import LABELS, Likeness
from hcurl_emin.lab.tables.metrics import TITLES, is_noisy, measured, settings_behind, size_of
from hcurl_emin.lab.tables.settings import is_method_setting, owners_of

_DETAILS = ("decided.", "losses.", "energy.", "analysis.")
# Beyond this, Student's t no longer changes in its third digit.
_MOST_DEGREES_OF_FREEDOM = 500


def page_data(runs: pd.DataFrame) -> dict[str, Any]:
    """Collect all that the page shows, in a form that JSON can hold."""
    runs = with_paper(runs.reset_index(drop=True))
    likeness = Likeness(runs, also=["solver"])
    names = likeness.varying() or ["solver"]
    labels = [n for n in ("folder", *LABELS) if n in runs and n not in names]
    labelled = Likeness(runs[labels], also=labels) if labels else likeness
    edges = size_of(runs, likeness)
    details = [name for name in runs if name.startswith(_DETAILS)]
    titles = TITLES | {n: n for n in details if pd.api.types.is_float_dtype(runs[n])}
    return {
        "settings": [_setting(name, likeness) for name in names],
        "labels": [_setting(n, labelled) for n in labels if runs[n].nunique() > 1],
        "sizeSettings": settings_behind(edges, likeness),
        "metrics": [
            {"name": name, "title": title, "noisy": is_noisy(name), "values": _numbers(values)}
            for name, title in titles.items()
            for values in [_metric(runs, name)]
        ],
        "paper": {
            "cg_iterations": _numbers(runs["paper_iterations"]),
            "operator_complexity": _numbers(runs["paper_complexity"]),
        },
        "edges": _numbers(edges, 12),
        "status": runs["status"].tolist(),
        "message": _column(runs, "message", ""),
        "traceback": _column(runs, "traceback", ""),
        "command": repeat_commands(runs),
        "levels": [json.loads(text) for text in _column(runs, "level_table", "[]")],
        "residuals": [_history(each) for each in _column(runs, "residuals", "")],
        "details": {
            name: [cell_text(value) for value in runs[name]]
            for name in ("run_id", *details, *_in_effect(runs))
            if name in runs
        },
        "noiseQuantiles": _numbers(noise_quantile(np.arange(_MOST_DEGREES_OF_FREEDOM + 1))),
        "fewestPairs": FEWEST_PAIRS,
    }


def _setting(name: str, likeness: Likeness) -> dict[str, Any]:
    setting = likeness.settings[name]
    numbers = _numbers(np.array(setting.values, float), 12) if setting.is_numeric else None
    return {
        "name": name,
        "texts": setting.texts,
        "numbers": numbers,
        "notSet": setting.values.index(None) if None in setting.values else -1,
        "codes": setting.codes.tolist(),
        "relative": setting.relative.tolist(),
        "defaults": np.unique(setting.codes[setting.is_default]).tolist(),
        "custom": setting.is_custom.astype(int).tolist(),
        "ofMethod": is_method_setting(name),
        "owners": owners_of(name, likeness.asked.columns),
    }


def _metric(runs: pd.DataFrame, name: str) -> np.ndarray:
    known = name in runs or name == "microseconds_per_edge"
    return measured(runs, name) if known else np.full(len(runs), np.nan)


def _in_effect(runs: pd.DataFrame) -> list[str]:
    """The settings whose value in effect may differ from the one in the command."""
    return [name.removeprefix("asked.") for name in runs if name.startswith("asked.")]


def _column(runs: pd.DataFrame, name: str, missing: str) -> list[Any]:
    return (
        runs[name].astype(object).fillna(missing).tolist()
        if name in runs
        else [missing] * len(runs)
    )


def _history(norms: Any) -> list[float | None]:
    return _numbers(norms, 2) if isinstance(norms, list | np.ndarray) else []


def _numbers(values: Any, digits: int = 6) -> list[float | None]:
    floats = np.array(values, float).tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in floats]
