"""What a run measures, and what each figure is called on an axis."""

import numpy as np
import pandas as pd

from hcurl_emin.lab.tables.likeness import Likeness, require_columns
from hcurl_emin.lab.tables.settings import group_of

TITLES = {
    "cg_iterations": "CG iterations",
    "total_seconds": "setup + solve, s",
    "setup_seconds": "setup, s",
    "solve_seconds": "solve, s",
    "microseconds_per_edge": "setup + solve per edge, µs",
    "operator_complexity": "operator complexity",
    "relative_residual": "relative residual",
    "peak_memory_mb": "peak memory, MB",
    "levels": "levels",
}


def is_noisy(metric: str) -> bool:
    """Say whether a metric changes when the same run is made again."""
    return "seconds" in metric or metric == "peak_memory_mb"


def measured(runs: pd.DataFrame, metric: str) -> np.ndarray:
    """Return a column as numbers, with NaN where a run has none."""
    if metric == "microseconds_per_edge" and metric not in runs:
        return 1e6 * measured(runs, "total_seconds") / measured(runs, "edges")
    require_columns(runs, [metric])
    values = pd.to_numeric(runs[metric], errors="coerce").to_numpy(float, na_value=np.nan)
    if np.isnan(values).all() and runs[metric].notna().any():
        raise ValueError(f"{metric} holds no numbers. Choose a metric such as cg_iterations.")
    return values


def size_of(runs: pd.DataFrame, likeness: Likeness, metric: str = "edges") -> np.ndarray:
    """Return each run's size. One that failed takes it from another run of its problem."""
    names = [n for n in likeness.settings if n == "problem" or group_of(n) == "problem"]
    sizes = pd.Series(measured(runs, metric))
    return sizes.fillna(sizes.groupby(likeness.groups_by(names)).transform("first")).to_numpy()


def settings_behind(values: np.ndarray, likeness: Likeness) -> list[str]:
    """Find the numeric setting that moves a result the most, as `n` moves the edges.

    Where problems have different settings for this, there is one for each.
    """
    reach = {}
    for name, setting in likeness.settings.items():
        if setting.is_numeric and name != "seed":
            spans = pd.Series(values).groupby([likeness.groups([name]), setting.codes]).median()
            spans = spans.dropna().groupby(level=0).agg(["min", "max", "size"]).query("size > 1")
            if (spans["max"] > spans["min"]).any():
                reach[name] = (name == "n", (spans["max"] - spans["min"]).median())
    chosen, covered = [], np.zeros(likeness.size, bool)
    for name in sorted(reach, key=reach.__getitem__, reverse=True):
        if not (covered & likeness.settings[name].is_set).any():
            chosen.append(name)
            covered |= likeness.settings[name].is_set
    return chosen
