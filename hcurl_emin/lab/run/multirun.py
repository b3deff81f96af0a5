"""A sweep under Hydra: each job's line of progress, and the report at the end.

Jobs may run in other processes or on other machines. Each leaves a note in the sweep's folder.
"""

import json
import math
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from hcurl_emin.lab.config import overrides
from hcurl_emin.lab.config.keys import UnknownKey
from hcurl_emin.lab.run import store
from hcurl_emin.lab.run.progress import progress_line, seconds_left, time_left
from hcurl_emin.lab.run.sweeps import run_or_resume

PLAN = "plan"


def run_member(config: Mapping[str, Any], hydra: DictConfig) -> None:
    """Run one job of a sweep, leave its note, and print its line."""
    notes = Path(hydra.sweep.dir)
    total, swept, start = json.loads((notes / PLAN).read_text())
    label = " ".join(
        overrides.label(o) for o in hydra.overrides.task if o.lstrip("+").split("=")[0] in swept
    )
    try:
        record, resumed = run_or_resume(config, hydra.runtime.choices)
    except UnknownKey as error:
        record, resumed = {"results": {"status": "error", "message": str(error)}}, False
    note = {"label": label, "record": record, "resumed": resumed}
    name = f"{hydra.job.num}.{'stored' if resumed else 'fresh'}.note"
    store.write_whole(notes / name, json.dumps(note))
    done, fresh = (len(list(notes.glob(pattern))) for pattern in ("*.note", "*.fresh.note"))
    left = time_left(seconds_left(time.time() - start, fresh, total - done))
    print(progress_line(done, total, label, record, resumed, left), flush=True)


class SweepReport(Callback):
    """Hydra calls this before and after a sweep, in the process that the user started."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        """Leave the plan where the jobs find it."""
        try:
            store.check_writable(Path(config.results_dir).expanduser())
        except ValueError as error:
            raise SystemExit(f"Error: {error}") from None
        lengths = {key: len(values) for key, values in swept_values(config).items()}
        self._total = math.prod(lengths.values())
        self._swept = [key for key, length in lengths.items() if length > 1]
        plan = [self._total, self._swept, time.time()]
        store.write_whole(Path(config.hydra.sweep.dir, PLAN), json.dumps(plan))
        print(f"Sweep of {self._total} runs.", flush=True)

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        """Print the table of the runs, and exit with an error if any failed."""
        from hcurl_emin.lab.tables import summary
        from hcurl_emin.lab.tables.results import runs_table

        folder = Path(config.hydra.sweep.dir)
        paths = sorted(folder.glob("*.note"), key=lambda path: int(path.name.split(".")[0]))
        notes = [json.loads(path.read_text()) for path in paths]
        records = {
            note["record"]["run_id"]: note["record"] for note in notes if "run_id" in note["record"]
        }
        if records:
            print(f"\n{summary(runs_table(list(records.values())))}")
            made = {note["record"].get("run_id") for note in notes if not note["resumed"]}
            stored = len(records.keys() - made)
            print(f"\n{len(records)} rows in {config.results_dir}, {stored} of them found stored.")
        failed = [note for note in notes if note["record"]["results"]["status"] == "error"]
        if len(notes) < self._total:
            raise SystemExit(
                f"{self._total - len(notes)} runs did not finish. Their logs are in {folder}."
            )
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):  # another sweep is using it
            folder.parent.rmdir()
        if failed:
            lines = [
                f"  {note['label']}: {note['record']['results']['message']}" for note in failed
            ]
            raise SystemExit("\n".join([f"{len(failed)} of {self._total} runs failed:", *lines]))


def swept_values(config: DictConfig) -> dict[str, list[Any]]:
    """The values that each key takes: the experiment's, unless the command line names others."""
    params = config.hydra.sweeper.get("params") or {}
    texts = [f"{key}={values}" for key, values in params.items()] + list(
        config.hydra.overrides.task
    )
    return {each.key_or_group: overrides.values_of(each) for each in map(overrides.parsed, texts)}
