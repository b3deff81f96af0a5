"""The top-level keys of a run. Those of `problem` and `solver` are their functions' arguments."""

from dataclasses import dataclass, field
from typing import Any

from hydra.core.config_store import ConfigStore

from hcurl_emin.components import SHORTHANDS

# These go to the problem or the solver if it takes them. None leaves it its own default.
PROBLEM_KEYS = ("mesh", "n", "sigma")
SOLVER_KEYS = ("omega", "iterations", "drop_tol", "threads")
TEXT_KEYS = ("name", "results_dir", "save")


@dataclass
class Config:
    """The top-level keys, with their types and defaults."""

    problem: Any = field(default_factory=dict)
    solver: Any = field(default_factory=dict)

    mesh: str | None = None
    n: int | None = None  # nodes a side
    sigma: float | None = None
    omega: float | None = None
    iterations: int | None = None
    drop_tol: float | None = None
    threads: int | None = None

    rtol: Any = 1e-8  # a number, "auto" for the paper's rule, or "paper" for its tables' tolerance
    maxiter: int = 1000
    rhs: str = "auto"  # the problem's own b if it has one; or "random"; or "product", A·x
    seed: int = 0
    repeat: int = 0  # tells apart runs that are otherwise the same

    name: str = ""  # of the experiment
    results_dir: str = "results"
    force: bool = False  # run even if a sweep finds the row stored
    save: Any = None  # paths for the solution: .npy, .txt, .mtx or .vtu
    analysis: bool = False  # add the figures of hcurl_emin.analysis to the row


def register_schema() -> None:
    """Give Hydra the schema, and a group such as solver/smoother for each kind of component."""
    store = ConfigStore.instance()
    store.store(name="schema", node=Config)
    for kind, classes in SHORTHANDS.items():
        for name, cls in classes.items():
            target = f"{cls.__module__}.{cls.__qualname__}"
            store.store(group=f"solver/{kind}", name=name, node={"_target_": target})
