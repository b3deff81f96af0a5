"""Runs and sweeps from Python. The keys are those of the command line."""

import warnings
from collections.abc import Mapping
from itertools import product
from time import perf_counter
from typing import Any

import pandas as pd

from hcurl_emin.lab.config.composition import Composer, is_axis
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.run import runner, store
from hcurl_emin.lab.run.multirun import swept_values
from hcurl_emin.lab.run.progress import progress_line, seconds_left, time_left
from hcurl_emin.lab.run.sweeps import results_folder, run_or_resume
from hcurl_emin.lab.tables.results import runs_table


def run(settings: Mapping[str, Any] | None = None, /, **more: Any) -> pd.Series:
    """Run one setting, store it, and return its row.

    Parameters
    ----------
    settings : mapping, optional
        Values by key, for the keys that have a dot. A component such as "solver.smoother" may be
        a name, a class or an object.
    **more
        Values of the other keys. `problem` and `solver` may be names or functions, and with
        `results_dir=None` nothing is stored.

    Returns
    -------
    pandas.Series
        The row. A run that does not converge has one too, whose `status` says so.

    Raises
    ------
    ValueError
        For a key that does not exist, or a value that it cannot have.

    Examples
    --------
    >>> from hcurl_emin.components import Chebyshev
    >>> row = run({"solver.smoother": Chebyshev(degree=2)}, n=6, results_dir=None)
    >>> row["status"], row["solver.smoother"], int(row["solver.smoother.degree"])
    ('converged', 'chebyshev', 2)
    """
    config, choices = Composer()({**(settings or {}), **more})
    folder = results_folder(config)
    with runner.keeping_problems():
        record = runner.execute(Job.of(config, choices))
    if folder:
        store.write_record(folder, record)
    return runs_table([record]).iloc[0]


def sweep(
    grid: Mapping[str, Any] | None = None, /, *, progress: bool = False, **more: Any
) -> pd.DataFrame:
    """Run every combination, but for those that are stored, and return a row for each.

    Parameters
    ----------
    grid : mapping, optional
        The keys of `run`. A list, range or array is an axis of the grid, so a setting that is
        itself a list goes inside another.
    progress : bool
        Whether to print a line for each run, with the time that is left.
    **more
        The keys without a dot. `experiment` brings its own axes.

    Returns
    -------
    pandas.DataFrame
        A row for each run. Combinations that come to the same settings are one run.

    Warns
    -----
    UserWarning
        If runs fail. Each of them is a row with `status` "error".

    Examples
    --------
    >>> runs = sweep({"solver.cycle": ["V", "W"]}, n=[6, 7], results_dir=None)
    >>> list(runs["solver.cycle"]), list(runs["n"])
    (['V', 'V', 'W', 'W'], [6, 7, 6, 7])
    """
    composer = Composer()
    axes = axes_of({**(grid or {}), **more}, composer)
    points, records, fresh, start = points_of(axes), {}, 0, perf_counter()
    with runner.keeping_problems():
        for done, point in enumerate(points, 1):
            record, resumed = run_or_resume(*composer(point))
            records[record["run_id"]], fresh = record, fresh + (not resumed)
            if progress:
                label = " ".join(f"{k}={value}" for k, value in point.items() if len(axes[k]) > 1)
                left = time_left(seconds_left(perf_counter() - start, fresh, len(points) - done))
                print(progress_line(done, len(points), label, record, resumed, left), flush=True)
    runs = runs_table(list(records.values()))
    if len(failed := runs[runs["status"] == "error"]):
        warnings.warn(
            f"{len(failed)} of {len(runs)} runs failed. The first: {failed['message'].iloc[0]}",
            stacklevel=2,
        )
    return runs


def axes_of(given: Mapping[str, Any], composer: Composer) -> dict[str, list[Any]]:
    """List the values that each key takes: the given ones, and else the experiment's."""
    experiment = given.get("experiment")
    axes = swept_values(composer.groups({"experiment": experiment})) if experiment else {}
    return axes | {k: list(values) if is_axis(values) else [values] for k, values in given.items()}


def points_of(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """List every combination. The last key changes fastest."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
