"""A run as a member of a sweep: it is skipped if stored, and its failure is a row."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hcurl_emin.lab.config.components import UnknownKey
from hcurl_emin.lab.config.job import RUN_KEYS, Job, run_id
from hcurl_emin.lab.config.schema import PROBLEM_KEYS, SOLVER_KEYS
from hcurl_emin.lab.run import runner, solutions, store
from hcurl_emin.lab.run.store import Record


def run_or_resume(
    config: Mapping[str, Any], choices: Mapping[str, str], folder: Path | None
) -> tuple[Record, bool]:
    """The record, and whether it was found stored. A mistyped key raises: it is no setting."""
    job = None
    try:
        job = Job.of(config, choices)
        if folder and not config["force"] and (stored := _standing_in(job, folder)):
            return stored, True
        record = runner.execute(job)
    except UnknownKey:
        raise
    except (Exception, SystemExit) as error:  # some libraries exit on bad input
        settings = job.settings if job else _as_given(config, choices)
        record = runner.failure(job.run_id if job else run_id(settings), settings, error)
    if folder:
        store.write_record(folder, record)
    return record, False


def progress_line(done: int, total: int, label: str, record: Record, resumed: bool) -> str:
    results = record["results"]
    if results["status"] == "error":
        outcome = f"error: {results['message']}"
    else:
        outcome = f"{results['status']}, {results['cg_iterations']} iterations"
        outcome += f", {results['total_seconds']:.2f} s"
    return f"[{done}/{total}] {label}: {outcome}" + (" (stored)" if resumed else "")


def _standing_in(job: Job, folder: Path) -> Record | None:
    stored = store.stored_record(folder, job.run_id)
    if (
        not stored
        or stored["results"]["status"] == "error"
        or stored.get("fingerprint") != job.fingerprint
    ):
        return None
    return stored if all(path.exists() for path in solutions.targets(job)) else None


def _as_given(config: Mapping[str, Any], choices: Mapping[str, str]) -> dict[str, Any]:
    """The settings of a run whose values could not be checked."""
    settings = {
        "experiment": config["name"],
        "problem": choices["problem"],
        "solver": choices["solver"],
    }
    settings |= {key: config[key] for key in PROBLEM_KEYS + SOLVER_KEYS + RUN_KEYS}
    for group in ("problem", "solver"):
        settings |= {
            f"{group}.{k}": v for k, v in config[group].items() if k not in ("_target_", "inputs")
        }
    return settings
