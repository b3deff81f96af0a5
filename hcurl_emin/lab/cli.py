"""The command `hcurl-emin`."""

import atexit
import gc
import os
import re
import sys
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hcurl_emin._kernels import cache_is_warm
from hcurl_emin.lab.config import composition
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.config.resources import CONFIGS
from hcurl_emin.lab.run import runner, store
from hcurl_emin.lab.run.multirun import run_member
from hcurl_emin.validation import SettingError

_OVERRIDE = re.compile(r"([+~]*)([^-=][^=]*)=(.*)", re.S)
# What Hydra's grammar takes without quotes, less the comma that makes a sweep.
_PLAIN_VALUE = re.compile(r"[A-Za-z0-9_/:.+\-\\$%*@?| ]*")


def main() -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach this function
    atexit.register(gc.freeze)  # collecting numba's objects at exit takes a sixth of a small run
    given = sys.argv
    try:
        own_configs = not any(a.startswith(("--config", "-c", "hydra.searchpath")) for a in given)
        # Hydra's parser wants -m before all overrides.
        arguments = sorted(given[1:], key=lambda argument: argument not in ("-m", "--multirun"))
        sys.argv = [given[0], *(_prepared(argument, own_configs) for argument in arguments)]
        composition.prepare_hydra()
        if not cache_is_warm():
            print("Compiling the kernels: about half a minute, the first time only.", flush=True)
        hydra.main(str(CONFIGS), "config", version_base=None)(_task)()
    except (ValueError, OSError, HydraException, OmegaConfBaseException) as error:
        sys.exit(f"Error: {_short(error)}")
    except KeyboardInterrupt:
        print(
            "\nInterrupted. Finished runs are stored; the same command goes on from there.",
            file=sys.stderr,
        )
        sys.exit(130)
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
    if not _PLAIN_VALUE.fullmatch(value) and not re.search(r"""^['"\[{]|^\w+\(.*\)$|\$\{""", value):
        value = ",".join("'" + part.replace("'", "\\'") + "'" for part in value.split(","))
        value = re.sub(r"'([A-Za-z0-9_.+-]*)'", r"\1", value)  # numbers stay numbers
    return f"{'++' if '.' in key else ''}{key}={value}"


def _short(error: BaseException) -> str:
    if isinstance(error, HydraException | OmegaConfBaseException):
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else None
        lines = str(error).split("\n\nConfig search path")[0].split("\n    full_key")[0]
        return lines + (f": {str(cause).splitlines()[0]}" if cause else "")
    return str(error)


def _task(composed: DictConfig) -> None:
    config: Any = OmegaConf.to_container(composed, resolve=True)
    runtime: Any = HydraConfig.get()
    if runtime.mode == RunMode.MULTIRUN:
        run_member(config, runtime)
        return
    try:
        _run_alone(
            Job.of(config, runtime.runtime.choices), Path(config["results_dir"]).expanduser()
        )
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    except MemoryError as error:
        sys.exit(f"Error: out of memory. {error}")


def _run_alone(job: Job, folder: Path) -> None:
    for key in job.ignored:
        print(
            f"Note: {key} has no effect with problem={job.problem.name} solver={job.solver.name}."
        )
    store.check_writable(folder)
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
        f"solve {results['solve_seconds']:.2f} s, {results['threads']} thread(s)\n"
        f"Row: {path}"
    )
    if results["status"] != "converged":
        sys.exit(results["message"])
