"""The charts as one HTML file, with their data and Vega inside."""

import html
import json
from os import PathLike
from pathlib import Path
from typing import Any

import altair as alt
import pandas as pd

from hcurl_emin.lab.dashboard.data import chart_data
from hcurl_emin.lab.dashboard.views import dashboard_chart

_HEAD = """<title>hcurl_emin runs</title>
<link rel="icon" href="data:,">
<style>
  body { font-family: sans-serif; margin: 0 20px 20px; background: white; }
  #vis.vega-embed .chart-wrapper { display: flex; flex-direction: column-reverse;
    align-items: start; }
  #vis .vega-bindings { display: flex; flex-wrap: wrap; gap: 8px 14px; box-sizing: border-box;
    width: 1130px; position: sticky; top: 0; z-index: 1; padding: 10px;
    margin-bottom: 10px; background: #f3f5f8; font-size: 12px; }
  #vis .vega-bind-name { display: block; color: #555; }
  #vis .vega-bind select { min-width: 70px; max-width: 170px; }
  #vis .vega-bind input { width: 55px; }
</style>
"""
_EMBEDDING = {
    "renderer": "svg",
    "actions": {"export": True, "source": False, "compiled": False, "editor": False},
}


class Dashboard:
    """The dashboard of a table from `load_results` or `sweep`."""

    def __init__(self, runs: pd.DataFrame) -> None:
        if runs.empty:
            raise ValueError("There are no runs to show.")
        data = chart_data(runs)
        self.specification = dashboard_chart(data).to_dict(validate=False)
        # Added here, since Altair would check each row and refuse more than 5,000.
        self.specification.setdefault("datasets", {})["runs"] = data.rows

    def html(self) -> str:
        versions = {"vega_version": alt.VEGA_VERSION, "vegaembed_version": alt.VEGAEMBED_VERSION}
        page = alt.utils.spec_to_html(
            self.specification,
            mode="vega-lite",
            vegalite_version=alt.VEGALITE_VERSION,
            template="inline",
            embed_options=dict(_EMBEDDING),
            json_kwds={"cls": _InsideScript},
            **versions,  # type: ignore[arg-type]
        )
        return page.replace("<head>", '<head>\n<meta charset="utf-8">\n' + _HEAD, 1)

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(self.html(), encoding="utf-8")

    def _repr_html_(self) -> str:
        style = "width: 1200px; height: 900px; border: 0"
        return f'<div><iframe srcdoc="{html.escape(self.html())}" style="{style}"></iframe></div>'


class _InsideScript(json.JSONEncoder):
    """Without a literal <, no text of a user's can end the script that holds the data."""

    def encode(self, o: Any) -> str:
        return super().encode(o).replace("<", "\\u003c")
