"""A sweep under Hydra: each job's line of progress, and the report at the end.

Jobs may run in other processes or on other machines. Each leaves a note in the sweep's folder.
"""

import json
import math
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from hcurl_emin.lab.config.components import UnknownKey
from hcurl_emin.lab.run import store
from hcurl_emin.lab.run.sweeps import progress_line, run_or_resume

PLAN = "plan"


def run_member(config: Mapping[str, Any], hydra: DictConfig) -> None:
    notes = Path(hydra.sweep.dir)
    total, swept = json.loads((notes / PLAN).read_text())
    label = " ".join(
        o.lstrip("+") for o in hydra.overrides.task if o.lstrip("+").split("=")[0] in swept
    )
    try:
        record, resumed = run_or_resume(
            config, hydra.runtime.choices, Path(config["results_dir"]).expanduser()
        )
    except UnknownKey as error:
        record, resumed = {"results": {"status": "error", "message": str(error)}}, False
    note = {"label": label, "record": record, "resumed": resumed}
    store.write_whole(notes / f"{hydra.job.num}.note", json.dumps(note))
    print(progress_line(len(list(notes.glob("*.note"))), total, label, record, resumed), flush=True)


class SweepReport(Callback):
    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        try:
            store.check_writable(Path(config.results_dir).expanduser())
        except ValueError as error:
            raise SystemExit(f"Error: {error}") from None
        lengths = {key: len(values) for key, values in swept_values(config).items()}
        self._total = math.prod(lengths.values())
        self._swept = [key for key, length in lengths.items() if length > 1]
        store.write_whole(
            Path(config.hydra.sweep.dir, PLAN), json.dumps([self._total, self._swept])
        )
        print(f"Sweep of {self._total} runs.", flush=True)

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from hcurl_emin.lab.tables import summary
        from hcurl_emin.lab.tables.results import runs_table

        folder = Path(config.hydra.sweep.dir)
        paths = sorted(folder.glob("*.note"), key=lambda path: int(path.stem))
        notes = [json.loads(path.read_text()) for path in paths]
        records = {
            note["record"]["run_id"]: note["record"] for note in notes if "run_id" in note["record"]
        }
        if records:
            print(f"\n{summary(runs_table(list(records.values())))}")
            stored = sum(note["resumed"] for note in notes)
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
    return {
        override.key_or_group: list(override.sweep_iterator())
        if override.is_sweep_override()
        else [override.value()]
        for override in OverridesParser.create().parse_overrides(texts)
    }
