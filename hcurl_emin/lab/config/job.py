"""One run's settings, checked and complete, and what tells it from other runs."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from hcurl_emin.files.matrices import files_of
from hcurl_emin.lab.config.components import Component, component
from hcurl_emin.lab.config.resources import PACKAGE
from hcurl_emin.lab.config.schema import PROBLEM_KEYS, SOLVER_KEYS

RUN_KEYS = ("rtol", "maxiter", "rhs", "seed", "repeat")


@dataclass(frozen=True)
class Job:
    problem: Component
    solver: Component
    config: Mapping[str, Any]

    @classmethod
    def of(cls, config: Mapping[str, Any], choices: Mapping[str, str]) -> "Job":
        """`choices` names the problem and the solver, as their config files do."""
        problem, solver = (
            component(group, choices[group], config[group], {key: config[key] for key in keys})
            for group, keys in (("problem", PROBLEM_KEYS), ("solver", SOLVER_KEYS))
        )
        return cls(problem, solver, config)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The values in effect, by key. A top-level key that does not apply is None."""
        settings = {
            "experiment": self.config["name"],
            "problem": self.problem.name,
            "solver": self.solver.name,
        }
        settings |= dict.fromkeys(PROBLEM_KEYS + SOLVER_KEYS) | {
            key: self.config[key] for key in RUN_KEYS
        }
        for part, shared in ((self.problem, PROBLEM_KEYS), (self.solver, SOLVER_KEYS)):
            for key, value in part.arguments.items():
                settings[key if key in shared else f"{part.group}.{key}"] = value
        for key, sources in self.solver.inputs.items():
            settings[f"solver.inputs.{key}"] = ",".join(sources)
        return json.loads(json.dumps(settings, default=str))

    @property
    def ignored(self) -> list[str]:
        """The top-level keys that were set, but that neither problem nor solver takes."""
        taken = self.problem.arguments | self.solver.arguments
        return [
            k for k in PROBLEM_KEYS + SOLVER_KEYS if self.config[k] is not None and k not in taken
        ]

    @cached_property
    def run_id(self) -> str:
        return run_id(
            self.settings, [str(Path(p).expanduser().resolve()) for p in self.problem.paths]
        )

    @cached_property
    def fingerprint(self) -> dict[str, Any]:
        """With the settings, all that must be the same for a stored row to stand in."""
        inputs = [
            file for path in self.problem.paths + self.solver.paths for file in files_of(path)
        ]
        plugins = [part.source for part in (self.problem, self.solver) if part.source]
        code = _digest(_package_digest(), *map(_file_digest, plugins))
        return {"code": code, "inputs": {str(file): _file_digest(file) for file in inputs}}


def run_id(settings: Mapping[str, Any], *more: Any) -> str:
    label = "-".join(str(settings[key]) for key in ("problem", "solver"))
    return re.sub(r"[^\w-]", "_", label)[:60] + "-" + _digest(settings, *more)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


@cache
def _package_digest() -> str:
    return _digest(*map(_file_digest, sorted(PACKAGE.rglob("*.py"))))


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:  # reading it will say why
        return ""
