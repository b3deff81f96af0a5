"""Records on disk: one JSON file a run, named by its settings and replaced in one step."""

import json
import math
import os
import uuid
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
SUPERSEDED = ".superseded"

Record = dict[str, Any]

_PARTS = {"run_id": str, "settings": dict, "results": dict, "residuals": list, "levels": list}


def path_of(folder: Path, run_id: str) -> Path:
    """Return the file of a run's record."""
    return folder / f"{run_id}.json"


def read_record(path: Path) -> Record:
    """Raises ValueError, with the cause, if the file is not a whole record."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise ValueError(f"it is damaged ({error})") from error
    if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
        raise ValueError("it is not a run's record")
    if record["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"it has format {record['format_version']}, which needs a newer hcurl-emin"
        )
    whole = all(isinstance(record.get(name), kind) for name, kind in _PARTS.items())
    if not (
        whole
        and "status" in record["results"]
        and all(isinstance(k, dict) for k in record["levels"])
    ):
        raise ValueError("it is damaged (a part is missing)")
    return record


def stored_record(folder: Path, run_id: str) -> Record | None:
    """Return a run's record, or None if it is missing or damaged."""
    try:
        return read_record(path_of(folder, run_id))
    except ValueError:
        return None


def write_record(folder: Path, record: Record) -> Path:
    """A result that other code or other input gave is moved aside, not lost."""
    path, old = path_of(folder, record["run_id"]), stored_record(folder, record["run_id"])
    if (
        old
        and old["results"]["status"] != "error"
        and old.get("fingerprint") != record["fingerprint"]
    ):
        write_whole(folder / SUPERSEDED / f"{path.name}.{uuid.uuid4().hex[:8]}", json.dumps(old))
    write_whole(path, json.dumps(_strict(record), allow_nan=False))
    return path


def write_whole(path: Path, text: str) -> None:
    """A reader, another writer or a crash sees the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """So that a long run does not end with nowhere to go."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"results_dir={folder} cannot be made: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise ValueError(f"results_dir={folder} cannot be written to.")


def _strict(value: Any) -> Any:
    """JSON has no NaN, and knows none of NumPy's numbers."""
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_strict(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
