"""One run's settings, checked and complete, and what tells it from other runs."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hcurl_emin.files.matrices import files_of
from hcurl_emin.lab.config import digests
from hcurl_emin.lab.config.factories import Factory, factory
from hcurl_emin.lab.config.keys import TARGET, flattened
from hcurl_emin.lab.config.schema import PROBLEM_KEYS, SOLVER_KEYS
from hcurl_emin.lab.config.targets import dotted_name, is_factory

RUN_KEYS = ("rtol", "maxiter", "rhs", "seed", "repeat")


@dataclass(frozen=True)
class Job:
    """A run that is ready to start: its problem, its solver, and the config of the rest."""

    problem: Factory
    solver: Factory
    config: Mapping[str, Any]

    @classmethod
    def of(cls, config: Mapping[str, Any], choices: Mapping[str, str]) -> "Job":
        """Check a config. `choices` names the problem and the solver, as their files do."""
        problem, solver = (
            factory(group, choices[group], config[group], {key: config[key] for key in keys})
            for group, keys in (("problem", PROBLEM_KEYS), ("solver", SOLVER_KEYS))
        )
        return cls(problem, solver, config)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """What is asked for, by key, whatever its spelling. A key that does not apply is None."""
        settings = {
            "experiment": self.config["name"],
            "problem": self.problem.name,
            "solver": self.solver.name,
        }
        settings |= dict.fromkeys(PROBLEM_KEYS + SOLVER_KEYS)
        settings |= {key: self.config[key] for key in RUN_KEYS}
        settings |= self.problem.settings | self.solver.settings
        for key, sources in self.solver.inputs.items():
            settings[f"solver.inputs.{key}"] = ",".join(sources)
        return _storable(settings)

    def in_effect(self, solver: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the settings that the solver runs with, and `asked.<key>` where they differ."""
        used = replace(self, solver=self.solver.in_effect(solver)).settings
        used |= dict.fromkeys(key for key in self.settings if key not in used)
        differing = [key for key, value in used.items() if value != self.settings.get(key)]
        return used, {f"asked.{key}": self.settings.get(key) for key in differing}

    @property
    def ignored(self) -> list[str]:
        """The keys that were set, but that no part of this problem or solver reads."""
        top = [key for key in PROBLEM_KEYS + SOLVER_KEYS if self.config[key] is not None]
        keywords = sorted(self.solver.given - self.solver.values.keys())
        keys = dict.fromkeys(top + [self.solver.keys[name] for name in keywords])
        return [key for key in keys if self.settings[key] is None]

    @cached_property
    def run_id(self) -> str:
        """The name of the run's record."""
        paths = [str(Path(path).expanduser().resolve()) for path in self.problem.paths]
        states = [digests.state_digest(part.hidden) for part in self.solver.family if part.hidden]
        return run_id(self.settings, paths, *states)

    @cached_property
    def fingerprint(self) -> dict[str, Any]:
        """With the settings, all that must be the same for a stored row to stand in."""
        inputs = [
            file for path in self.problem.paths + self.solver.paths for file in files_of(path)
        ]
        targets = [self.problem.function, self.solver.function]
        for part in self.solver.family:
            targets += [part.target, *filter(is_factory, part.fields.values())]
        code = sorted({digests.code_digest(each) for each in targets if each is not None})
        return {
            "code": digests.digest(digests.package_digest(), *code),
            "inputs": {str(file): digests.file_digest(file) for file in inputs},
        } | ({"analysis": digests.analysis_digest()} if self.config["analysis"] else {})

    @property
    def problem_id(self) -> str:
        """The same for two jobs that can share one assembled problem."""
        code = digests.code_digest(self.problem.function)
        settings = _storable(self.problem.settings)
        return digests.digest(self.problem.name, settings, code, self.fingerprint["inputs"])


def run_id(settings: Mapping[str, Any], *more: Any) -> str:
    """Name a record by its settings."""
    label = "-".join(str(settings[key]) for key in ("problem", "solver"))
    return re.sub(r"[^\w-]", "_", label)[:60] + "-" + digests.digest(settings, *more)


def unchecked_settings(config: Mapping[str, Any], choices: Mapping[str, str]) -> dict[str, Any]:
    """List the settings of a run whose values did not pass the checks, for its failed row."""
    settings = {"experiment": config["name"]}
    settings |= {key: config[key] for key in PROBLEM_KEYS + SOLVER_KEYS + RUN_KEYS}
    for group in ("problem", "solver"):
        own = {k: v for k, v in config[group].items() if k != "inputs"}
        settings |= flattened(group, own | {TARGET: choices[group]})
    return _storable(settings)


def _storable(settings: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(settings, default=_as_json))


def _as_json(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Path | complex):
        return str(value)
    if isinstance(value, Enum):
        return value.name
    name = dotted_name(value)
    # The name of a lambda or of an object does not tell it from another.
    is_named = is_factory(value) and "<" not in name and hasattr(value, "__name__")
    return name if is_named else f"{name}#{digests.value_digest(value)[:8]}"
