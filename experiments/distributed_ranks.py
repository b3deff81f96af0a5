"""The measurements of distributed.py, which runs this under mpiexec. Rank 0 prints them as JSON."""

import json
import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from time import perf_counter, process_time
from typing import Any

import numpy as np
from distributed_problems import (
    System,
    commuting_defect,
    conjugate_gradients,
    relative_residual,
    system,
)
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from hcurl_emin import emin_solver
from hcurl_emin.petsc import EminPC
from hcurl_emin.petsc.events import event
from hcurl_emin.petsc.model import model_in_pieces

WORLD = MPI.COMM_WORLD
# AMS's cycle, levels of aggressive coarsening, strength threshold, and sweeps on the edges.
ALL_AMS = list(product([1, 7, 11, 13, 14], [0, 1], [0.25, 0.5], [1, 2]))
BEST_AMS = [(13, 1, 0.25, 1)]  # of those, by `distributed.py tune`

Solve = Callable[[], tuple[int, float]]  # it returns the iterations and the true residual
kept: list[System] = []  # a mesh must outlive all that uses its communicator


def with_emin(A: PETSc.Mat, G: PETSc.Mat) -> PETSc.KSP:
    ksp = conjugate_gradients(A)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(EminPC(G))
    return ksp


def solved(ksp: PETSc.KSP, b: PETSc.Vec) -> tuple[int, float]:
    ksp.solve(b, x := b.duplicate())
    return ksp.its, relative_residual(ksp.getOperators()[0], x, b)


def ours(made: System) -> Solve:
    return lambda: solved(with_emin(made.A, made.G), made.b)


def serial(made: System) -> Solve:
    A, G = (csr_array(M.getValuesCSR()[::-1], shape=M.size) for M in (made.A, made.G))

    def solve() -> tuple[int, float]:
        outcome = emin_solver(A, G, threads=1).run(made.b.array)
        return outcome.iterations, outcome.relative_residual

    return solve


def ams(made: System, cycle: int, aggressive: int, strength: float, sweeps: int) -> Solve:
    """It gets G without stored zeros, and the constant fields, before its clock starts."""
    rows = csr_array(made.G.getValuesCSR()[::-1], shape=(made.G.local_size[0], made.G.size[1]))
    rows.data[abs(rows.data) < 0.5] = 0
    rows.eliminate_zeros()
    G = PETSc.Mat().createAIJ(made.G.sizes, csr=(rows.indptr, rows.indices, rows.data), comm=WORLD)
    axis, constants = G.createVecRight(), []
    for values in made.coordinates.T:
        axis.array = values
        constants.append(G @ axis)
    options = f"-ams_pc_hypre_ams_cycle_type {cycle} -ams_pc_hypre_ams_relax_times {sweeps}"
    for space in "alpha", "beta":  # HMIS, ℓ1 Gauss-Seidel, extended interpolation from 4 points
        key = f"-ams_pc_hypre_ams_amg_{space}"
        options += f" {key}_options 10,{aggressive},8,6,4 {key}_theta {strength}"

    def solve() -> tuple[int, float]:
        PETSc.Options().insertString(options)
        ksp = conjugate_gradients(made.A, "ams_")
        ksp.pc.setType("hypre")
        ksp.pc.setHYPREType("ams")
        ksp.pc.setHYPREDiscreteGradient(G)
        ksp.pc.setHYPRESetEdgeConstantVectors(*constants)
        ksp.setFromOptions()
        return solved(ksp, made.b)

    return solve


def timed(solves: dict[str, Solve], repeats: int) -> list[dict[str, Any]]:
    """The solvers in turn. The times are the slowest rank's, for setup and solve together."""
    rows = []
    for _, (name, solve) in product(range(repeats), solves.items()):
        PETSc.garbage_cleanup()
        WORLD.Barrier()
        wall, cpu, (iterations, residual) = perf_counter(), process_time(), solve()
        wall, cpu = np.max(WORLD.allgather((perf_counter() - wall, process_time() - cpu)), axis=0)
        assert residual < 1.1e-8, (name, residual)
        rows.append({"solver": name, "iterations": iterations, "wall": wall, "cpu": cpu})
    return rows


def speed(cells: int, settings: list = BEST_AMS, repeats: int = 2) -> list[dict[str, Any]]:
    """Beside the serial solver on one rank, and beside AMS on more."""
    rows = []
    for name, size in ("conductor", 8), ("conductor", cells), ("uniform", cells):
        kept.append(made := system(name, size, WORLD, dirichlet=name != "uniform"))
        peers = {"emin_solver": serial(made)} if WORLD.size == 1 else {}
        peers = peers or {f"AMS {each}": ams(made, *each) for each in settings}
        runs = timed({"EminPC": ours(made)} | peers, repeats if size == cells else 1)
        if size == cells:  # the small cube only loads the kernels
            rows += [run | {"problem": name, "edges": made.A.size[0]} for run in runs]
    return rows


def convergence(cells: int) -> list[dict[str, Any]]:
    rows = []
    for name in "conductor", "yoke":
        kept.append(made := system(name, cells, WORLD))
        iterations, residual = solved(ksp := with_emin(made.A, made.G), made.b)
        assert residual < 1.1e-8, (name, residual)
        defect = commuting_defect(ksp.pc.getPythonContext().levels)
        rows.append({"problem": name, "edges": made.A.size[0], "its": iterations, "defect": defect})
    return rows


def traffic(n: int) -> list[dict[str, Any]]:
    """By PETSc's log: the busiest rank's messages and bytes, in the setup and in one visit."""
    shape: dict[str, Any] = {"stretch": 1.0, "distortion": 0.0, "boundary": "dirichlet"}
    A, G = model_in_pieces(WORLD, mesh="tet", n=n, sigma=1.0, **shape)
    PETSc.Log.begin()
    b = A.createVecLeft()
    b.array = np.random.default_rng(WORLD.rank).standard_normal(b.local_size)
    iterations, _ = solved(ksp := with_emin(A, G), b)
    emin, rows = ksp.pc.getPythonContext(), []
    cycles = PETSc.Log.Event("PCApply").getPerfInfo()["count"]
    for depth, level in enumerate(emin.levels):
        row = level.summary | {"level": depth, "iterations": iterations}
        visits = cycles * np.prod(emin.visits[: depth + 1])
        for phase, count in ("SetUp", 1), ("Cycle", visits):
            logged = event(phase, depth).getPerfInfo()
            for name, key in ("messages", "numMessages"), ("bytes", "messageLength"):
                row[f"{phase.lower()} {name}"] = WORLD.allreduce(logged[key], MPI.MAX) / count
        rows.append(row)
    return rows


if __name__ == "__main__":
    studies: dict[str, Callable[..., Any]] = {
        "convergence": convergence,
        "speed": speed,
        "tune": partial(speed, settings=ALL_AMS, repeats=1),
        "traffic": traffic,
    }
    result = studies[sys.argv[1]](int(sys.argv[2]))
    PETSc.Sys.Print(json.dumps([row | {"world": WORLD.size} for row in result]))
