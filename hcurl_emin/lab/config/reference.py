"""The iteration tables of Tuminaro and Glusa, arXiv 2506.08284, a row a cell."""

import csv
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from hcurl_emin.lab.config.resources import resource

CELLS = resource("experiments/paper_cells.csv")


@cache
def paper_cells() -> list[dict[str, Any]]:
    """`sigma` is the coefficient of the equation, and `table_sigma` its square root, as printed."""
    with CELLS.open(newline="") as file:
        return [
            {name: value if name == "mesh" else float(value) for name, value in row.items()}
            for row in csv.DictReader(file)
        ]


def matching_cell(settings: Mapping[str, Any]) -> dict[str, Any] | None:
    """The cell with this run's problem, whatever its solver."""
    plain = {
        "problem": "model",
        "problem.boundary": "natural",
        "problem.stretch": 1,
        "problem.distortion": 0,
    }
    if any(settings.get(name) != value for name, value in plain.items()):
        return None
    for cell in paper_cells():
        same_mesh = cell["mesh"] == settings["mesh"] and cell["n"] == settings["n"]
        if same_mesh and math.isclose(cell["sigma"], settings["sigma"]):
            return cell
    return None
