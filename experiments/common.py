"""Where the studies' runs and tables go."""

from pathlib import Path

import pandas as pd

from hcurl_emin.lab.tables import export, to_markdown

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results"


def publish(table: pd.DataFrame, name: str, show: bool = True) -> None:
    export(table, RESULTS / f"{name}.csv")
    print(f"{to_markdown(table) if show else ''}Written to results/{name}.csv\n")
