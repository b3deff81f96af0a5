"""The measurements of test_preconditioner.py, which runs this under mpiexec.

Usage: on_ranks.py FOLDER NAME... Each rank writes what the named functions return to its own file.
"""

import json
import sys
import traceback
from pathlib import Path
from unittest.mock import patch

import numpy as np
from distributed_problems import commuting_defect, conjugate_gradients, relative_residual, system
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array, diags_array, vstack

from hcurl_emin import emin_solver
from hcurl_emin.petsc import EminPC, Settings, transfer
from hcurl_emin.petsc.aggregation import coarsen
from hcurl_emin.petsc.model import model_in_pieces
from hcurl_emin.petsc.system import finest_level
from hcurl_emin.problems.model import model_problem

WORLD, FOLDER = MPI.COMM_WORLD, Path(sys.argv[1])
CUBE = model_problem(mesh="tet", n=10, boundary="dirichlet", distortion=0.15)
kept = []  # a DOLFINx mesh must outlive all that uses its communicator


def spread(M, rows=None, columns=None, comm=WORLD):
    """A SciPy matrix in PETSc, with rows and columns dealt out in proportion to these weights."""

    def own(size, weights):
        ends = np.cumsum([0, *(np.ones(comm.size, int) if weights is None else weights)])
        return (ends * size // ends[-1])[comm.rank : comm.rank + 2]

    first, last = own(M.shape[0], rows)
    part = csr_array(M)[first:last]
    sizes = (last - first, M.shape[0]), (np.diff(own(M.shape[1], columns))[0], M.shape[1])
    csr = part.indptr.astype(PETSc.IntType), part.indices.astype(PETSc.IntType), part.data
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm)


def whole(M):
    part = csr_array(M.getValuesCSR()[::-1], shape=(M.local_size[0], M.size[1]))
    return vstack(WORLD.allgather(part), format="csr")


def preconditioned(A, G, prefix="", **settings):
    ksp = conjugate_gradients(A, prefix)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(EminPC(G, **settings))
    ksp.setFromOptions()
    return ksp


def rough(A, seed=0):
    v = A.createVecLeft()
    v.array = np.random.default_rng(seed).standard_normal(v.size)[slice(*v.owner_range)]
    return v


def solved(ksp, b=None):
    A = ksp.getOperators()[0]
    b, x = A @ rough(A) if b is None else b, A.createVecRight()
    ksp.solve(b, x)
    levels = ksp.pc.getPythonContext().levels
    return {
        "iterations": ksp.its,
        "residual": relative_residual(A, x, b),
        "defect": commuting_defect(levels),
        "ranks": [level.summary["ranks"] for level in levels],
        "edges": [level.summary["edges"] for level in levels],
    }


def partitions():
    results = {}
    for name, walls in ("conductor", 1), ("yoke", 1), ("insulator", 1), ("uniform", 0):
        kept.append(made := system(name, 16, WORLD, dirichlet=walls))
        results[name] = solved(preconditioned(made.A, made.G, nodes_per_rank=60), made.b)
    return results


def variants():
    A, D, ranks = CUBE.A, CUBE.D, np.arange(WORLD.size)
    free = np.flatnonzero(np.diff(A.indptr) > 1)
    inner = np.flatnonzero((CUBE.coordinates % 1 > 0).all(axis=1))
    scaling = diags_array(np.random.default_rng(0).uniform(0.5, 2, A.shape[0]))
    shuffled = np.random.default_rng(0).permutation(D.shape[1])
    odd, first = (ranks % 2 == 1) | (WORLD.size == 1), ranks == 0
    half = WORLD.Split(WORLD.rank % 2)
    others = {
        "2D": model_problem(mesh="quad", n=40),
        "no conductivity": model_problem(mesh="hex", n=11, sigma=0.0),
        "one level": model_problem(mesh="tri", n=2),
    }
    pairs = {
        "Dirichlet rows": (spread(A), spread(D)),
        "Dirichlet edges removed": (spread(A[free][:, free]), spread(D[free][:, inner])),
        "ranks without rows": (spread(A, odd, odd), spread(D, odd, first)),
        "all on one rank": (spread(A, first, first), spread(D, first)),
        "nodes in any order": (spread(A), spread(D[:, shuffled])),
        "scaled edges": (spread(scaling @ A @ scaling), spread(scaling.power(-1) @ D)),
        "type baij": (spread(A).convert("baij"), spread(D)),
        "type nest": (PETSc.Mat().createNest([[spread(A)]], comm=WORLD), spread(D)),
        "subcommunicator": (spread(A, comm=half), spread(D, comm=half)),
    } | {name: (spread(each.A), spread(each.D)) for name, each in others.items()}
    results = {name: solved(preconditioned(*pair)) for name, pair in pairs.items()}
    deep = preconditioned(spread(A), spread(D), max_coarse=5, cycle="W", iterations=2, sweeps=3)
    return results | {"deep": solved(deep)}


def repairs():
    """Hexahedra at this drop_tol have rows whose local graphs fall apart."""
    problem, counts = model_problem(mesh="hex", n=14, distortion=0.2), []

    def counting(*arguments, original=transfer.commuting_constraint):
        counts.append((constraint := original(*arguments)).repaired_rows)
        return constraint

    with patch.object(transfer, "commuting_constraint", counting):
        result = solved(preconditioned(spread(problem.A), spread(problem.D), drop_tol=0.1))
    return result | {"repaired": WORLD.allreduce(sum(counts))}


def against_serial():
    """The serial method, given the ranks' nodal coarsening, must make the same matrices."""
    level, settings = finest_level(spread(CUBE.A), spread(CUBE.D)), Settings(iterations=2)
    P_nodal, aggregates = coarsen(level, settings.coarsening, 20)
    P, D_coarse = transfer.prolongator(level, P_nodal, aggregates, settings.minimizer)
    coarse = level.coarser(P, P_nodal, D_coarse)
    given = whole(P_nodal.matrix), np.concatenate(WORLD.allgather(aggregates))

    class Given:
        def coarsen(self, level):
            return given

    arguments = {"coarsening": Given(), "iterations": 2, "max_levels": 2, "ordering": "given"}
    fine, below = emin_solver(CUBE.A, whole(level.G), reinforce=False, **arguments).levels
    pairs = {"P": (level.P, fine.P), "A": (coarse.A, below.A), "D": (coarse.G, below.D)}
    return {k: abs(whole(M) - serial).max() / abs(serial).max() for k, (M, serial) in pairs.items()}


def asymmetry():
    A = spread(CUBE.A)
    pc, u, v = preconditioned(A, spread(CUBE.D), max_coarse=20).pc, rough(A, 1), rough(A, 2)
    Bu, Bv = A.createVecs()
    pc.apply(u, Bu)
    pc.applyTranspose(v, Bv)
    return abs(v.dot(Bu) - u.dot(Bv)) / (u.dot(Bu) * v.dot(Bv)) ** 0.5


def habits():
    PETSc.Log.begin()
    PETSc.Options().insertString(
        "-mine_pc_emin_omega 0.6 -mine_pc_emin_cycle V -pc_emin_iterations 3 "
        f"-mine_ksp_view :{FOLDER}/view.txt -mine_pc_emin_coarse_sub_pc_type lu"
    )
    A = spread(CUBE.A)
    ksp = preconditioned(A, spread(CUBE.D), "mine_", omega=0.3, truncation=0.1)
    emin, results = ksp.pc.getPythonContext(), {"first": solved(ksp)}
    levels = emin.levels
    solved(ksp)
    results["kept"] = emin.levels is levels
    A.axpy(1.0, spread(model_problem(mesh="tet", n=10, boundary="dirichlet", sigma=1e4).A))
    results["changed"] = solved(ksp)
    fine, coarse = emin.levels[:2]
    results["galerkin"] = (A.ptap(fine.P) - coarse.A).norm() / coarse.A.norm()
    log = PETSc.Viewer().createASCII(f"{FOLDER}/log.txt", comm=WORLD)
    PETSc.Log.view(log)
    log.destroy()
    PETSc.Options().delValue("pc_emin_iterations")
    return results | {"settings": vars(emin.settings)}


def errors():
    """Most of these faults lie in the rows of one rank only."""
    cube = model_problem(mesh="tet", n=6)
    A, D, row = cube.A, cube.D, cube.A.shape[0] - 60

    def changed(M, value, offset=0):
        M = M.copy()
        M.data[M.indptr[row] + offset] = value
        return spread(M)

    diagonal = np.flatnonzero(A[[row]].indices == row)[0]
    flips = diags_array(np.where(np.arange(D.shape[0]) == row, -1.0, 1.0))
    uneven, last = np.arange(1, WORLD.size + 1), WORLD.rank == WORLD.size - 1
    unassembled = PETSc.Mat().createAIJ(D.shape, comm=WORLD)
    shell = PETSc.Mat().createPython(A.shape, object(), comm=WORLD)
    shell.setUp()
    kept.append(quadratic := system("uniform", 3, WORLD, degree=2))
    wave = 2 * cube.extras["S"]() - A
    cases = {
        "NaN in A": (changed(A, np.nan), spread(D), {}),
        "asymmetric": (changed(A, 7.0), spread(D), {}),
        "negative diagonal": (changed(A, -1.0, diagonal), spread(D), {}),
        "wave": (spread(wave), spread(D), {}),
        "zero": (spread(0 * A), spread(D), {}),
        "NaN in G": (spread(A), changed(D, np.inf), {}),
        "no signs": (spread(A), changed(D, 1.0), {}),
        "reversed edge": (spread(A), spread(flips @ D), {}),
        "transposed": (spread(A), spread(D.T), {}),
        "SciPy's G": (spread(A), D, {}),
        "unassembled": (spread(A), unassembled, {}),
        "matrix-free": (shell, spread(D), {}),
        "second order": (quadratic.A, quadratic.G, {}),
        "bad value": (spread(A), spread(D), {"omega": -1 if last else 0.5}),
        "bad name": (spread(A), spread(D), {"omgea": 0.5}),
        "other layout": (spread(A), spread(D, uneven), {}),
        "other communicator": (spread(A), spread(D, comm=MPI.COMM_SELF), {}),
        "other settings": (spread(A), spread(D), {"omega": 0.4 if last else 0.5}),
    }
    messages = dict.fromkeys(cases, "")
    for name, (matrix, G, settings) in cases.items():
        try:
            preconditioned(matrix, G, **settings).setUp()
        except (ValueError, PETSc.Error) as error:
            cause = error.__cause__ or error
            messages[name] = str(cause) if isinstance(cause, ValueError) else repr(cause)
    with patch("hcurl_emin.petsc.system.SCALAR", np.dtype(complex)):
        try:
            finest_level(spread(A), spread(D))
        except ValueError as error:
            messages["complex"] = str(error)
    return messages | {"afterwards": solved(preconditioned(spread(A), spread(D)))}


def pieces():
    """Spectra do not depend on the numbering."""
    differences = {}
    for mesh, n in ("tri", 7), ("quad", 2), ("tet", 4), ("hex", 5):
        for boundary in "natural", "dirichlet":
            arguments = {"mesh": mesh, "n": n, "sigma": 3.0, "stretch": 2.0, "distortion": 0.2}
            ours = map(whole, model_in_pieces(WORLD, boundary=boundary, **arguments))
            serial = model_problem(boundary=boundary, **arguments)
            spectra = [
                np.concatenate([np.linalg.eigvalsh(M.toarray()) for M in (A, D.T @ A @ D)])
                for A, D in (ours, (serial.A, serial.D))
            ]
            differences[f"{mesh} {boundary}"] = abs(spectra[0] - spectra[1]).max()
    return differences


try:
    measured = {name: globals()[name]() for name in sys.argv[2:]}
except Exception:
    traceback.print_exc()
    WORLD.Abort(1)
(FOLDER / f"{WORLD.rank}.json").write_text(json.dumps(measured))
