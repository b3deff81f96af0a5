"""The command `hcurl-emin-dashboard`."""

import argparse
import sys
import warnings
from pathlib import Path


def main() -> None:
    """Read the folders that the command line names, and write their dashboard."""
    parser = argparse.ArgumentParser(
        description="Write stored runs as one page that works offline."
    )
    parser.add_argument("folders", nargs="*", default=["results"], help="where the runs are stored")
    parser.add_argument("-o", "--output", type=Path, default=Path("dashboard.html"))
    arguments = parser.parse_args()

    import pandas as pd

    from hcurl_emin.lab.dashboard.page import Dashboard
    from hcurl_emin.lab.tables.results import load_results

    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        tables = {folder: load_results(folder) for folder in arguments.folders}
        named = [
            t.assign(folder=[str(Path(f, part)) for part in t["folder"]])
            for f, t in tables.items()
            if len(t)
        ]
        if not named:
            raise ValueError(f"There are no runs in {', '.join(arguments.folders)}.")
        runs = pd.concat(named, ignore_index=True)
        Dashboard(runs).save(arguments.output)
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    print(f"{len(runs):,} runs in {arguments.output}")
