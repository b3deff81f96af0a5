"""Runs and sweeps from Python. The keys are those of the command line."""

import warnings
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcurl_emin.lab.config import composition
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.run import runner, store
from hcurl_emin.lab.run.multirun import swept_values
from hcurl_emin.lab.run.sweeps import progress_line, run_or_resume
from hcurl_emin.lab.tables.results import runs_table
from hcurl_emin.validation import SettingError


def run(settings: Mapping[str, Any] | None = None, /, **more: Any) -> pd.Series:
    """Run one setting and return its row. Bad input raises.

    Keys with dots go in the dictionary: `run({"solver.cycle": "W"}, mesh="hex")`.
    `results_dir=None` stores nothing.
    """
    config, choices, folder = _configured({**(settings or {}), **more}, {})
    try:
        record = runner.execute(Job.of(config, choices))
    finally:
        runner.forget_problem()
    if folder:
        store.write_record(folder, record)
    return runs_table([record]).iloc[0]


def sweep(
    grid: Mapping[str, Any] | None = None, /, *, progress: bool = False, **more: Any
) -> pd.DataFrame:
    """Run every combination, but for those that are stored, and return a row for each.

    A list, range or array is an axis of the grid; a setting that is itself a list goes inside one.
    `experiment` brings its axes. A failing run is a row with `status` "error", and warns.
    """
    given = {**(grid or {}), **more}
    axes: dict[str, list[Any]] = {}
    if given.get("experiment"):
        composition.check_choice("experiment", given["experiment"])
        axes = swept_values(composition.composed([f"experiment={given['experiment']}"]))
    axes |= {key: list(values) if _is_axis(values) else [values] for key, values in given.items()}
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    compositions: dict[tuple[str, ...], DictConfig] = {}
    records = {}
    try:
        for done, point in enumerate(points, 1):
            record, resumed = run_or_resume(*_configured(point, compositions))
            records[record["run_id"]] = record
            if progress:
                label = " ".join(
                    f"{key}={value}" for key, value in point.items() if len(axes[key]) > 1
                )
                print(progress_line(done, len(points), label, record, resumed), flush=True)
    finally:
        runner.forget_problem()
    runs = runs_table(list(records.values()))
    if len(failed := runs[runs["status"] == "error"]):
        warnings.warn(
            f"{len(failed)} of {len(runs)} runs failed. The first: {failed['message'].iloc[0]}",
            stacklevel=2,
        )
    return runs


def _is_axis(values: Any) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping)


def _configured(
    settings: dict[str, Any], compositions: dict[tuple[str, ...], DictConfig]
) -> tuple[dict[str, Any], dict[str, str], Path | None]:
    """The config, the names of the problem and the solver, and the folder for the row."""
    for key in settings:
        composition.check_key(key)
    groups = {
        g: settings[g] for g in ("problem", "solver", "experiment") if settings.get(g) is not None
    }
    for group, name in groups.items():
        composition.check_choice(group, name)
    overrides = tuple(f"{group}={name}" for group, name in groups.items())
    if overrides not in compositions:
        compositions[overrides] = composition.composed(overrides)
    whole = compositions[overrides]
    config = OmegaConf.masked_copy(whole, [str(key) for key in whole if key != "hydra"])
    folder = settings.get("results_dir", config.results_dir)
    for key, value in settings.items():
        if key not in ("problem", "solver", "experiment", "results_dir"):
            try:
                OmegaConf.update(config, key, _plain(value), merge=False, force_add=True)
            except OmegaConfBaseException as error:
                raise SettingError(f"{key}: {str(error).splitlines()[0]}.") from None
    if folder is not None:
        folder = Path(folder).expanduser()
        store.check_writable(folder)
    values: Any = OmegaConf.to_container(config)
    return values, dict(whole.hydra.runtime.choices), folder


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if _is_axis(value):
        return [_plain(each) for each in value]
    return (
        value.item()
        if isinstance(value, np.generic)
        else str(value)
        if isinstance(value, Path)
        else value
    )
