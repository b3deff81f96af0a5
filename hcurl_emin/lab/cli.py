"""The command `hcurl-emin`."""

import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from hcurl_emin.components import FLAT_KEYWORDS
from hcurl_emin.lab.config import composition, overrides
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.config.resources import CONFIGS
from hcurl_emin.lab.run import meters, runner, store
from hcurl_emin.lab.run.multirun import run_member
from hcurl_emin.lab.run.sweeps import results_folder
from hcurl_emin.validation import SettingError

_OVERRIDE = re.compile(r"([+~]*)([^-=][^=]*)=(.*)", re.S)


@contextmanager
def short_errors() -> Iterator[None]:
    """End a command with one line, and no traceback, on bad input or an interrupt."""
    try:
        yield
    except (ValueError, OSError, HydraException, OmegaConfBaseException) as error:
        sys.exit(f"Error: {_short(error)}")
    except KeyboardInterrupt:
        print(
            "\nInterrupted. Finished runs are stored; the same command goes on from there.",
            file=sys.stderr,
        )
        sys.exit(130)


@short_errors()
def main() -> None:
    """Run what the command line asks for: one run, or a sweep."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach this function
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    atexit.register(gc.freeze)  # collecting numba's objects at exit takes a sixth of a small run
    given = sys.argv
    try:
        own_configs = not any(a.startswith(("--config", "-c", "hydra.searchpath")) for a in given)
        # Hydra's parser wants -m before all overrides.
        arguments = sorted(given[1:], key=lambda argument: argument not in ("-m", "--multirun"))
        sys.argv = [given[0], *(_prepared(argument, own_configs) for argument in arguments)]
        composition.prepare_hydra()
        hydra.main(str(CONFIGS), "config", version_base=None)(_task)()
    finally:
        sys.argv = given


def _prepared(argument: str, own_configs: bool) -> str:
    """Check a key early, and let it name any argument of the problem or the solver."""
    match = _OVERRIDE.fullmatch(argument)
    if not match or match[2].startswith("hydra") or "~" in match[1]:
        return argument
    _, key, value = match.groups()
    composition.check_key(key)
    if (
        key in composition.GROUPS
        and own_configs
        and re.fullmatch(r"[\w,]+", value)
        and value != "null"
    ):
        for name in value.split(","):
            composition.check_choice(key, name)
    return overrides.prepared(key, value)


def _short(error: BaseException) -> str:
    if isinstance(error, HydraException | OmegaConfBaseException):
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else None
        lines = str(error).split("\n\nConfig search path")[0].split("\n    full_key")[0]
        return overrides.unescaped(lines) + (f": {str(cause).splitlines()[0]}" if cause else "")
    return str(error)


def _task(composed: DictConfig) -> None:
    meters.announce_compiling()
    runtime: Any = HydraConfig.get()
    config = composition.job_config(composed, runtime.overrides.task)
    if runtime.mode == RunMode.MULTIRUN:
        run_member(config, runtime)
        return
    try:
        _run_alone(Job.of(config, runtime.runtime.choices))
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    except MemoryError as error:
        sys.exit(f"Error: out of memory. {error}")


def _run_alone(job: Job) -> None:
    for key in job.ignored:
        kind = FLAT_KEYWORDS.get(key.rpartition(".")[2], "")
        part = job.solver.components.get(kind)
        owner = f"problem={job.problem.name} solver={job.solver.name}"
        print(f"Note: {key} has no effect with {f'{part.key}={part.name}' if part else owner}.")
    folder = results_folder(job.config)
    assert folder
    try:
        record = runner.execute(job, lambda text: print(text, flush=True))
    except SettingError:
        raise
    except Exception as error:
        store.write_record(folder, runner.failure(job.run_id, job.settings, error))
        raise
    path, results = store.write_record(folder, record), record["results"]
    print(
        f"{results['status']}: {results['cg_iterations']} iterations, true relative residual "
        f"{results['relative_residual']:.2e} (rtol {results['rtol']:.3g})\n"
        f"problem {results['problem_seconds']:.2f} s, setup {results['setup_seconds']:.2f} s, "
        f"solve {results['solve_seconds']:.2f} s, {results['threads']} thread(s)"
    )
    for name, value in results.items():
        if name.startswith(("losses.", "energy.", "analysis.")):
            print(f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}")
    print(f"Row: {path}")
    if results["status"] != "converged":
        sys.exit(results["message"])
