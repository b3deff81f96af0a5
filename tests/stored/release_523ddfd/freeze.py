"""Writes offered.json and rows/ beside itself. Run it from a checkout of commit 523ddfd:

PYTHONPATH=. python /path/to/freeze.py
"""

import hashlib
import inspect
import json
import re
import tempfile
import tomllib
import typing
import warnings
from functools import partial
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOLVERS = "auxiliary direct emin geometric hypre_ams paper relaxation rsamg"
MODULES = [
    "hcurl_emin",
    *(f"hcurl_emin.solvers.{name}" for name in SOLVERS.split()),
    "hcurl_emin.multigrid.solver",
    "hcurl_emin.fem.grid",
    *(f"hcurl_emin.problems.{k}" for k in ("model", "conductors", "from_mesh", "problem", "team7")),
    *(f"hcurl_emin.lab.{name}" for name in ("plots", "tables", "pictures", "dashboard")),
]
# A warning, and two steps inside rsamg that took a private class and that no page named.
NOT_CALLED = ("Warning", "_transfer")


def signature(function):
    """The name, the kind and the default of each argument."""
    given = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in given]


def code_digest(path):
    """Of an example's text, or of a notebook's code cells."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def signatures():
    found = {}
    for module in map(import_module, MODULES):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
            or (isinstance(value, partial) and ".solvers." in module.__name__)
        ]
        for name in getattr(module, "__all__", own):
            value = getattr(module, name)
            if name.startswith("_") or not callable(value) or name.endswith(NOT_CALLED):
                continue
            found[f"{module.__name__}:{name}"] = signature(value)
            for method, function in vars(value).items() if inspect.isclass(value) else ():
                if inspect.isfunction(function) and not method.startswith("_"):
                    found[f"{module.__name__}:{name}.{method}"] = signature(function)
    return found


def keys():
    """The settings of each problem and solver, and the values that a setting could choose from."""
    from hcurl_emin.lab.api import _configured
    from hcurl_emin.lab.components import _unwrapped
    from hcurl_emin.lab.job import Job

    defaults, choices = {}, {}
    for group in ("problem", "solver"):
        for path in sorted(Path("configs", group).glob("*.yaml")):
            job = Job.of(*_configured({group: path.stem, "results_dir": None}, {})[:2])
            part, choice = getattr(job, group), f"{group}={path.stem}"
            other = "solver." if group == "problem" else "problem."
            others = {"omega", "iterations", "drop_tol"} if group == "problem" else set()
            defaults[choice] = {
                k: v for k, v in job.settings.items() if not k.startswith(other) and k not in others
            }
            target = _unwrapped(part.function)
            hints = typing.get_type_hints(target.__init__ if inspect.isclass(target) else target)
            choices[choice] = {
                name if name in job.settings else f"{group}.{name}": typing.get_args(hint)
                for name, hint in hints.items()
                if typing.get_origin(hint) is typing.Literal
            }
    return defaults, choices


def rows():
    """Stores a few, less the machine's name and paths, and returns the tables' columns."""
    from hcurl_emin import load_results, sweep

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        sweep(n=6, omega=[0.3, 0.5], results_dir=folder)
        sweep(n=6, solver="paper", rtol="auto", results_dir=folder)
        sweep(n=6, maxiter=2, results_dir=folder)
        sweep({"problem.conductivity": {"Gehäuse": 1}}, problem="mesh_file", results_dir=folder)
        (HERE / "rows").mkdir(exist_ok=True)
        for path in Path(folder).glob("*.json"):
            record = json.loads(path.read_text().replace(f"{Path.cwd()}/", ""))
            record["machine"] |= {"host": "example", "system": "Linux"}
            if "traceback" in record["results"]:
                record["results"]["traceback"] = record["results"]["traceback"].splitlines()[-1]
            (HERE / "rows" / path.name).write_text(json.dumps(record) + "\n")
    first = sweep(n=6, results_dir=None)
    return {"run": list(first)} | {
        table: list(load_results(HERE / "rows", table)) for table in ("runs", "residuals", "levels")
    }


def offered():
    from hcurl_emin.lab.api import swept_values
    from hcurl_emin.lab.composition import composed

    pages = ["README.md", "docs/extending.md", "docs/laboratory.md", "docs/own-problem.md"]
    defaults, choices = keys()
    return {
        "signatures": signatures(),
        "keys": {k: v for k, v in composed([]).items() if k not in ("hydra", "problem", "solver")},
        "settings": defaults,
        "choices": choices,
        "experiments": {
            path.stem: swept_values(composed([f"experiment={path.stem}"]))
            for path in sorted(Path("configs/experiment").iterdir())
        },
        "columns": rows(),
        "commands": tomllib.loads(Path("pyproject.toml").read_text())["project"]["scripts"],
        "recipes": {
            page: re.findall(r"^```\w*\n(.*?)^```", Path(page).read_text(), re.S | re.M)
            for page in pages
        },
        "code": {
            path.as_posix(): code_digest(path)
            for path in sorted([*Path("examples").glob("*.py"), *Path("notebooks").glob("*.ipynb")])
        },
    }


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in offered().items()
    ]
    (HERE / "offered.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
