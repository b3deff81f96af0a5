"""`solver=petsc`: the laboratory's side, which starts the ranks and itself starts no MPI."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import issparse

from hcurl_emin.files.binary_formats import PETSC_MATRIX, PETSC_VECTOR
from hcurl_emin.multigrid.outcome import Outcome
from hcurl_emin.petsc import require_petsc
from hcurl_emin.petsc.binary import stored_object
from hcurl_emin.petsc.launching import launch, shared_folder
from hcurl_emin.petsc.settings import Settings
from hcurl_emin.problems.files import files_problem
from hcurl_emin.problems.model import model_problem
from hcurl_emin.system.checks import checked_matrix
from hcurl_emin.validation import SettingError, whole_number

CAUSES = {
    "converged": "",
    "max_iterations": "Raise maxiter, or check that D is the gradient that belongs to A.",
    "breakdown": "A is indefinite, or it is singular and b is not compatible with it.",
    "stagnated": "Rounding in A·x allows no smaller residual: raise rtol, or raise a tiny σ.",
}


@dataclass(frozen=True)
class PetscSolver(Settings):
    """PETSc's conjugate gradients with `EminPC`, on ranks that each solve starts anew.

    It has the fields of `Settings` too.

    Parameters
    ----------
    A, D : sparse matrix or None
        The real edge matrix and the discrete gradient. `run_whole` needs neither.
    ranks : int
        The number of MPI ranks.
    launcher : str
        The command that starts them, such as "srun --mpi=pmix". It is given ``-n`` and the ranks.
    options : str
        PETSc's options, such as "-ksp_view -log_view".
    """

    A: Any = field(repr=False)
    D: Any = field(repr=False)
    ranks: int = 2
    launcher: str = "mpiexec"
    options: str = ""
    _last: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    threads = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("solver.ranks", self.ranks, 1)
        for each in fields(Settings):  # else the row's column would hold another value
            if f"-pc_emin_{each.name}" in self.options.split():
                raise SettingError(f"Set {each.name} by its own key, not in solver.options.")
        try:
            require_petsc()
        except ImportError as error:
            raise SettingError(str(error)) from None

    def __str__(self) -> str:
        rows = (
            f"\n{row['edges']:>15,} edges {row['nonzeros']:>15,} nonzeros on {row['ranks']} rank(s)"
            for row in self._last.get("levels", [])
        )
        return f"EminPC on {self.ranks} MPI rank(s){''.join(rows)}"

    def run(self, b: np.ndarray, *, rtol: float, maxiter: int = 1000) -> Outcome:
        """Solve with the matrices in this process, which reach the ranks through files."""
        A, D = (checked_matrix(M, name, True) for M, name in ((self.A, "A"), (self.D, "D")))
        if any(np.iscomplexobj(part) for part in (A, D, b)):
            raise ValueError("solver=petsc takes only real systems. Use solver=emin.")
        with shared_folder() as folder:
            for name, part in ("A", A), ("D", D), ("b", np.asarray(b, float)):
                _save_arrays(folder / name, part)
            self._launch({"arrays": ["A", "D", "b"], "rtol": rtol, "maxiter": maxiter}, folder)
            x = np.concatenate([np.load(folder / f"x{rank}.npy") for rank in range(self.ranks)])
        return self._outcome(x, rtol)

    def run_whole(
        self, problem: Callable[..., Any], arguments: Mapping[str, Any], config: Mapping[str, Any]
    ) -> Outcome | None:
        """Let the ranks make the problem in pieces, and solve it. The outcome holds no solution.

        That works for the model problem and for PETSc's binary files. Otherwise it returns None.
        """
        task = {key: config[key] for key in ("rtol", "maxiter", "seed")}
        task["random_b"] = config["rhs"] == "random"
        if problem is model_problem:
            smallest = model_problem(**{**arguments, "n": min(arguments["n"], 2)})  # checks them
            task["random_b"] |= config["rhs"] == "auto" and smallest.random_b
            task["model"] = dict(arguments)
        elif problem is files_problem and not (arguments["S"] or arguments["M"]):
            kinds = {"A": PETSC_MATRIX, "D": PETSC_MATRIX}
            if arguments["b"] and config["rhs"] == "auto":
                kinds["b"] = PETSC_VECTOR
            task["files"] = {
                k: arguments[k] and stored_object(arguments[k], kinds[k]) for k in kinds
            }
            if not all(task["files"].values()):
                return None
        else:
            return None
        with shared_folder() as folder:
            self._launch(task, folder)
        return self._outcome(np.empty(0), config["rtol"])

    @property
    def measured(self) -> dict[str, float]:
        """The slowest rank's times and the largest rank's memory, in the last solve."""
        return self._last["measured"]

    @property
    def decisions(self) -> dict[str, Any]:
        """The sweeps in effect, and the ranks of each level."""
        ranks = " ".join(str(level["ranks"]) for level in self._last["levels"])
        return {"sweeps": self._last["settings"]["sweeps"], "ranks": ranks}

    def level_table(self) -> list[dict[str, Any]]:
        """The numbers of edges, nodes and nonzeros of each level, in the last solve."""
        return [{k: row[k] for k in ("edges", "nodes", "nonzeros")} for row in self._last["levels"]]

    def operator_complexity(self) -> float:
        """The nonzeros of all levels over those of the finest."""
        return (
            sum(row["nonzeros"] for row in self.level_table()) / self.level_table()[0]["nonzeros"]
        )

    def _launch(self, task: dict[str, Any], folder: Path) -> None:
        settings = {each.name: getattr(self, each.name) for each in fields(Settings)}
        task |= {"ranks": self.ranks, "options": self.options, "settings": settings}
        (folder / "task.json").write_text(json.dumps(task))
        launch(self.launcher, self.ranks, folder)
        result = json.loads((folder / "result.json").read_text())
        if "error" in result:
            raise ValueError(result["error"])
        self._last.update(result)

    def _outcome(self, x: np.ndarray, rtol: float) -> Outcome:
        status, norms = self._last["status"], self._last["residuals"]
        relative = norms[-1] / (norms[0] or 1.0)
        message = CAUSES[status] and (
            f"Not converged ({status}): after {len(norms) - 1} iterations the relative residual is "
            f"{relative:.1e}, above {rtol:.1e}. {CAUSES[status]}"
        )
        return Outcome(x, status, norms, relative, message)


def _save_arrays(stem: Path, part: Any) -> None:
    names = ("indptr", "indices", "data") if issparse(part) else ()
    arrays = {"shape": part.shape} | ({k: getattr(part, k) for k in names} or {"data": part})
    for name, array in arrays.items():
        np.save(f"{stem}.{name}.npy", array)
