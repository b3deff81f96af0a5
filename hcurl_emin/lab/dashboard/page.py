"""The dashboard as one HTML file, with its data, its style and its scripts inside."""

import html
import json
from os import PathLike
from pathlib import Path
from string import Template

import pandas as pd

from hcurl_emin.lab.dashboard.data import page_data

WEB = Path(__file__).with_name("web")
SCRIPTS = (
    "elements",
    "likeness",
    "comparison",
    "chart",
    "effects",
    "best",
    "lines",
    "views",
    "table",
    "main",
)


class Dashboard:
    """A page that says which settings mattered, and lets you explore the runs.

    It is one file that works offline. As the last value of a notebook's cell, it shows inline.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.

    Raises
    ------
    ValueError
        If the table is empty.
    """

    def __init__(self, runs: pd.DataFrame) -> None:
        if runs.empty:
            raise ValueError("There are no runs to show.")
        self._data = page_data(runs)

    def html(self) -> str:
        """Return the text of the page."""
        data = json.dumps(self._data, separators=(",", ":"), default=str)
        return Template(_read("page.html")).substitute(
            style=_read("style.css"),
            # Without a literal <, no text of a user's can end the script that holds the data.
            data=data.replace("<", "\\u003c"),
            script="\n".join(_read(f"{name}.js") for name in SCRIPTS),
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the page to a file, and make its folder if that is missing."""
        file = Path(path).expanduser()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(self.html(), encoding="utf-8")

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 900px; border: 0"
        return f'<div><iframe srcdoc="{html.escape(self.html())}" style="{style}"></iframe></div>'


def _read(name: str) -> str:
    return (WEB / name).read_text(encoding="utf-8")
