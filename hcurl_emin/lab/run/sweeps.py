"""A run as a member of a sweep: it is skipped if stored, and its failure is a row."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hcurl_emin.lab.config.job import Job, run_id, unchecked_settings
from hcurl_emin.lab.config.keys import UnknownKey
from hcurl_emin.lab.run import runner, solutions, store
from hcurl_emin.lab.run.store import Record


def results_folder(config: Mapping[str, Any]) -> Path | None:
    """Return the folder for the rows, which is made if need be, or None if none are kept."""
    if config["results_dir"] is None:
        return None
    folder = Path(config["results_dir"]).expanduser()
    store.check_writable(folder)
    return folder


def run_or_resume(config: Mapping[str, Any], choices: Mapping[str, str]) -> tuple[Record, bool]:
    """Return the record, and whether it was found stored. A mistyped key raises UnknownKey."""
    job, folder = None, results_folder(config)
    try:
        job = Job.of(config, choices)
        if folder and not config["force"] and (stored := _standing_in(job, folder)):
            return stored, True
        record = runner.execute(job)
    except UnknownKey:
        raise
    except (Exception, SystemExit) as error:  # some libraries exit on bad input
        settings = job.settings if job else unchecked_settings(config, choices)
        record = runner.failure(job.run_id if job else run_id(settings), settings, error)
    if folder:
        store.write_record(folder, record)
    return record, False


def _standing_in(job: Job, folder: Path) -> Record | None:
    stored = store.stored_record(folder, job.run_id)
    if not stored or stored["results"]["status"] == "error":
        return None
    # A row with the figures of the analysis also serves a run that does not ask for them.
    theirs = stored.get("fingerprint") or {}
    same = all(theirs.get(part) == value for part, value in job.fingerprint.items())
    return stored if same and all(path.exists() for path in solutions.targets(job)) else None
