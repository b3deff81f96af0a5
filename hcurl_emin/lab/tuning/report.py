"""What a tuning found, and the Python call that uses it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hcurl_emin import components
from hcurl_emin.lab.config.components import Component
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.config.keys import TARGET
from hcurl_emin.lab.config.targets import dotted_name, is_factory


@dataclass(frozen=True, repr=False)
class Tuning:
    """The outcome of `tune`. Printing it gives the report.

    Attributes
    ----------
    best : dict
        The tuned settings of the best trial, by key.
    call : str
        The Python code that builds the solver with them.
    metric : str
        The column that was minimized.
    comparison : pandas.DataFrame
        What `tables.compare` makes of the fresh repeats, with the rows "default" and "best".
    runs : pandas.DataFrame
        The rows of all trials and repeats.
    """

    best: dict[str, Any]
    call: str
    metric: str
    comparison: pd.DataFrame = field(compare=False)
    runs: pd.DataFrame = field(compare=False)

    @property
    def is_confirmed(self) -> bool:
        """Whether the best trial beat the default again in the fresh repeats."""
        best: Any = self.comparison.loc["best"]
        if best["failed"] != best["baseline_failed"]:
            return bool(best["failed"] < best["baseline_failed"])
        return bool(best["verdict"] == "lower")

    def __repr__(self) -> str:
        best: Any = self.comparison.loc["best"]
        lines = [f"Best trial: {label(self.best)}"]
        if best["pairs"]:
            noise = (
                f"; chance explains a factor of {best['noise']:.2f}" if best["noise"] > 0 else ""
            )
            lines.append(
                f"In fresh repeats its {self.metric} is {best['ratio']:.2f} times the default's "
                f"({best['low']:.2f} to {best['high']:.2f} over {best['pairs']} pair(s){noise})."
            )
        if best["failed"] or best["baseline_failed"]:
            lines.append(
                f"It did not converge in {best['failed']} case(s), "
                f"and the default did not in {best['baseline_failed']}."
            )
        if self.is_confirmed:
            return "\n".join([*lines, "The gain is confirmed. In Python:", "", self.call])
        return "\n".join(
            [*lines, "No gain is confirmed over the default. To try it:", "", self.call]
        )


def label(settings: dict[str, Any]) -> str:
    """Write settings as the command line takes them."""
    return " ".join(f"{key}={value}" for key, value in settings.items()) or "the default"


def python_call(job: Job, inputs: list[str]) -> str:
    """Write the code that builds a job's solver from A, D and the named inputs."""
    imports: set[str] = set()

    def named(path: str) -> str:
        module, _, name = path.rpartition(".")
        ours = module.startswith("hcurl_emin.")
        module = components.__name__ if ours and hasattr(components, name) else module
        if module != "__main__" and "<" not in module:
            imports.add(f"from {'hcurl_emin' if name == 'emin_solver' else module} import {name}")
        return name

    def written(value: Any) -> str:
        if not isinstance(value, Component):
            return repr(str(value) if hasattr(value, "__fspath__") else value)
        # The solver's default of a flat keyword may differ from the class's.
        flat = {
            k: v for k, v in value.fields.items() if k in components.FLAT_KEYWORDS and v is not None
        }
        given = (flat if is_factory(value.target) else value.fields) | value.given
        fields = ", ".join(f"{name}={written(each)}" for name, each in given.items())
        return f"{named(dotted_name(value.target))}({fields})"

    solver, texts = job.solver, ["A", "D", *(f"{name}={name}" for name in inputs)]
    for name, value in solver.arguments().items():
        if name in solver.components and not isinstance(value, str):
            texts.append(f"{name}={written(solver.components[name])}")
        elif value != solver.parameters[name].default:
            texts.append(f"{name}={written(value)}")
    target = job.config["solver"][TARGET]
    function = named(target if isinstance(target, str) else dotted_name(target))
    return "\n".join([*sorted(imports), f"ml = {function}({', '.join(texts)})"])
