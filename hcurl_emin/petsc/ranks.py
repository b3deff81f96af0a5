"""What each rank runs for `solver=petsc`: read a folder's task.json, and write its result.json."""

import json
import resource
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hcurl_emin.petsc.loading import load_arrays, load_binary, partition
from hcurl_emin.petsc.model import model_in_pieces
from hcurl_emin.petsc.preconditioner import EminPC
from hcurl_emin.petsc.system import check_pair

# CG starts anew at most this often, where its own residual met the tolerance and the true one not.
MOST_RESTARTS = 3


def main(folder: Path) -> None:
    """Bad input, which every rank meets alike, is reported in the result."""
    comm, task = MPI.COMM_WORLD, json.loads((folder / "task.json").read_text())
    try:
        result = _run(comm, task, folder)
    except (ValueError, PETSc.Error) as error:
        cause = error.__cause__ or error  # PETSc wraps what the preconditioner raises
        if not isinstance(cause, ValueError):
            raise
        result = {"error": str(cause)}
    if comm.rank == 0:
        (folder / "result.json").write_text(json.dumps(result))


def _run(comm: MPI.Comm, task: dict[str, Any], folder: Path) -> dict[str, Any]:
    if comm.size != task["ranks"]:
        raise ValueError(
            f"The launcher started a group of {comm.size} ranks, not of {task['ranks']}. Set "
            "solver.launcher to the mpiexec of the MPI that petsc4py was built with."
        )
    measured: dict[str, Any] = {}

    def timed(name: str, work: Callable[[], Any]) -> Any:
        comm.Barrier()
        start, result = perf_counter(), work()
        measured[f"{name}_seconds"] = comm.allreduce(perf_counter() - start, MPI.MAX)
        return result

    timed("compile", lambda: warm_up(comm))
    measured["idle_memory_mb"] = peak_memory_mb(comm)
    PETSc.Options().insertString(task["options"])
    A, D, b, permutation = timed("problem", lambda: _system(comm, task, folder))
    ksp, x = _solver(A, D, task["settings"]), b.duplicate()
    timed("setup", ksp.setUp)
    outcome = timed("solve", lambda: _solve(ksp, b, x, task["rtol"], task["maxiter"]))
    measured["peak_memory_mb"] = peak_memory_mb(comm)
    if "arrays" in task:
        np.save(folder / f"x{comm.rank}.npy", _times(permutation, x).array)
    emin = ksp.pc.getPythonContext()
    levels = [level.summary for level in emin.levels]
    return outcome | {"measured": measured, "levels": levels, "settings": asdict(emin.settings)}


def warm_up(comm: MPI.Comm) -> None:
    """Load the kernels by a small solve, so that no later time includes that."""
    cube: dict[str, Any] = {"mesh": "tet", "n": 7, "sigma": 1.0, "stretch": 1.0, "distortion": 0.0}
    for turn in comm.rank == 0, comm.rank > 0:  # if they must be compiled, one rank does it
        if turn:
            A, D = model_in_pieces(MPI.COMM_SELF, boundary="dirichlet", **cube)
            x, b = A.createVecs()
            b.set(1.0)
            _solver(A, D, {}, prefix="warm_up_").solve(b, x)
        comm.Barrier()


def peak_memory_mb(comm: MPI.Comm) -> float:
    """The largest resident size that any rank has had."""
    unit = 1 if sys.platform == "darwin" else 1024
    return comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6, MPI.MAX)


def _system(comm: MPI.Comm, task: dict[str, Any], folder: Path) -> tuple[Any, Any, Any, Any]:
    """A, D and b, and for a system from files the permutation that leads back to their order."""
    b = Q = None
    if "model" in task:
        A, D = model_in_pieces(comm, **task["model"])
    else:
        parts = {name: load_binary(comm, **where) for name, where in task.get("files", {}).items()}
        parts |= {name: load_arrays(comm, str(folder / name)) for name in task.get("arrays", [])}
        A, D, b = parts.pop("A"), parts.pop("D"), parts.pop("b", None)
        check_pair(A, D)
        if b is not None and (b.size != A.size[0] or not np.isfinite(b.norm())):
            raise ValueError(f"b must be {A.size[0]} finite numbers, one for each row of A.")
        Q = partition(A)
        back = Q.transpose(PETSc.Mat())
        A, D, b = A.ptap(Q), back.matMult(D), None if b is None else _times(back, b)
    if b is None:
        b = A.createVecLeft()
        b.array = np.random.default_rng([task["seed"], comm.rank]).standard_normal(b.local_size)
        b = b if task["random_b"] else _times(A, b)
    return A, D, b, Q


def _times(M: PETSc.Mat, v: PETSc.Vec) -> PETSc.Vec:
    M.mult(v, product := M.createVecLeft())
    return product


def _solver(A: PETSc.Mat, D: PETSc.Mat, settings: dict[str, Any], prefix: str = "") -> PETSc.KSP:
    ksp = PETSc.KSP().create(A.getComm())
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(EminPC(D, **settings))
    ksp.setFromOptions()
    return ksp


def _solve(ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec, rtol: float, maxiter: int) -> dict[str, Any]:
    """Converged means that the recomputed residual meets the tolerance."""
    A, norms, r, change = ksp.getOperators()[0], [b.norm()], b.copy(), b.duplicate()
    tolerance, status = rtol * norms[0], "stagnated"
    ksp.setMonitor(lambda _, step, norm: norms.append(norm) if step else None)
    x.zeroEntries()
    for _ in range(MOST_RESTARTS + 1):
        if norms[-1] <= tolerance or len(norms) > maxiter:
            break
        ksp.setTolerances(rtol=0.0, atol=tolerance, divtol=1e30, max_it=maxiter + 1 - len(norms))
        ksp.solve(r, change)
        reason = ksp.getConvergedReason()
        if np.isfinite(change.norm()):
            x.axpy(1.0, change)
        r = b - _times(A, x)
        norms[-1] = r.norm()
        if reason < 0 and reason != PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT:
            status = "breakdown"
            break
    if norms[-1] <= tolerance:
        status = "converged"
    elif len(norms) > maxiter:
        status = "max_iterations"
    return {"status": status, "residuals": norms}


if __name__ == "__main__":
    main(Path(sys.argv[1]))
