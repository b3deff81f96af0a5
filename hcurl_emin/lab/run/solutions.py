"""Writing a run's solution to the files that `save` names."""

from pathlib import Path

import numpy as np

from hcurl_emin.lab.config.job import Job
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import SettingError

SUFFIXES = (".npy", ".txt", ".mtx", ".vtu")


def targets(job: Job) -> list[Path]:
    """RUN_ID in a path stands for the run's id, which keeps a sweep's solutions apart."""
    given = job.config["save"] or []
    names = given if isinstance(given, list) else [given]
    return [Path(str(name).replace("RUN_ID", job.run_id)).expanduser() for name in names]


def check_targets(job: Job, problem: Problem) -> None:
    """Refuse, before the solve, a file that could not or must not be written."""
    for path in targets(job):
        if path.suffix not in SUFFIXES:
            raise SettingError(f"save={path} must end in one of: {', '.join(SUFFIXES)}.")
        if path.suffix == ".vtu" and problem.save_field is None:
            raise SettingError(f"save={path} needs a mesh, which problem={job.problem.name} lacks.")
        if any(path.exists() and path.samefile(file) for file in job.fingerprint["inputs"]):
            raise SettingError(f"save={path} would overwrite one of the problem's own files.")
        path.parent.mkdir(parents=True, exist_ok=True)


def save(job: Job, problem: Problem, x: np.ndarray) -> None:
    """Write x to each file, in the format that its suffix names."""
    for path in targets(job):
        if path.suffix == ".npy":
            np.save(path, x)
        elif path.suffix == ".txt":
            np.savetxt(path, np.column_stack([x.real, x.imag]) if np.iscomplexobj(x) else x)
        elif path.suffix == ".mtx":
            from scipy.io import mmwrite

            mmwrite(path, x[:, None], precision=17)
        elif problem.save_field:
            problem.save_field(x, path)
