"""Which runs a figure has room for, and the note that accounts for the others."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hcurl_emin.lab.tables.likeness import Likeness, converged


def split(rows: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """Split the positions of runs by a key that every run of the table has."""
    return [rows[keys[rows] == key] for key in np.unique(keys[rows])]


def split_by(rows: np.ndarray, likeness: Likeness, names: list[str]) -> list[np.ndarray]:
    """Split the positions of runs by settings, in the order of those settings' values."""
    parts = split(rows, likeness.groups_by(names))
    return sorted(parts, key=lambda part: [likeness.settings[n].codes[part[0]] for n in names])


def hold_until(
    fits: Callable[[np.ndarray], bool], rows: np.ndarray, likeness: Likeness, shown: list[str]
) -> np.ndarray:
    """Hold one setting after another at its commonest value, until the runs fit a figure."""
    while not fits(rows):
        choices = [
            (len(part), likeness.settings[name].is_default[part].any(), place, part)
            for place, name in enumerate(likeness.varying(rows))
            if name not in shown
            for part in split(rows, likeness.settings[name].relative)
            if len(part) < len(rows)
        ]
        if not choices:
            break
        rows = max(choices, key=lambda choice: choice[:3])[3]
    return rows


def omissions(runs: pd.DataFrame, likeness: Likeness, rows: np.ndarray) -> list[str]:
    """Say at which values the shown runs are held, and how many runs are left out."""
    left_out = np.setdiff1d(np.arange(len(runs)), rows)
    if not len(left_out):
        return []
    held, failed = likeness.held(rows), (~converged(runs))[left_out].sum()
    return [
        f"Held at {held}." if held else "",
        f"Not shown: {len(left_out):,} of {len(runs):,} runs"
        + (f", of which {failed:,} failed." if failed else "."),
    ]
