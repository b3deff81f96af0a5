"""Iterations, time and memory on higher orders, octrees and seams, beside other solvers.

    python experiments/spaces.py [iterations] [dolfinx] [ngsolve] [simpeg]

`dolfinx` needs DOLFINx, and `simpeg` compares with those of pydiso and python-mumps that are
installed. Each timed solver has a process of its own and one thread. Times are CPU seconds.
"""

import os
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import product
from multiprocessing import get_context
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from common import publish

from hcurl_emin import emin_solver
from hcurl_emin.lab.run.meters import peak_memory_mb, reset_peak_memory
from hcurl_emin.problems.higher_order import forms, hcurl_space, ngsolve_problem
from hcurl_emin.problems.octree import octree_problem

Row = dict[str, Any]

MOST_BYTES, MOST_SECONDS = 12 * 10**9, 600  # for each timed solver


def count(case: str, ml: Any, b: np.ndarray) -> Row:
    outcome = ml.run(b, rtol=1e-8)
    assert outcome.status == "converged", f"{case}: {outcome.message}"
    return {"case": case, "unknowns": len(b), "iterations": outcome.iterations}


def iterations() -> Iterator[Row]:
    cases: list[tuple[str, Callable[..., Any], dict[str, Any], tuple[int, ...]]] = [
        (f"order {order}, {kind} kind", ngsolve_problem, {"order": order, "kind": kind}, sizes)
        for (order, sizes), kind in product(
            {1: (13, 25), 2: (10, 20), 3: (7, 13)}.items(), ("first", "second")
        )
    ]
    cases += [
        ("order 2, complex", ngsolve_problem, {"imaginary": True}, (10, 20)),
        ("octree", octree_problem, {}, (64, 128)),
        ("sector", ngsolve_problem, {"order": 0, "shape": "sector"}, (13, 25)),
        ("sector, order 2", ngsolve_problem, {"shape": "sector"}, (8, 15)),
    ]
    for case, make, arguments, sizes in cases:
        for n in sizes:
            problem = make(n=n, **arguments)
            yield count(case, emin_solver(problem.A, problem.D), problem.b)
    for order, sizes in {1: (10, 20), 2: (7, 14), 3: (5, 10)}.items():
        for n in sizes:
            yield count(f"order {order}, cut cells", *cut_cells(order, n))


def cut_cells(order: int, n: int) -> tuple[Any, np.ndarray]:
    """A conducting ball that the mesh does not follow."""
    import ngsolve as ng

    from hcurl_emin.adapters.ngsolve import EminPreconditioner

    space = ng.HCurl(ng.Mesh(ng.unit_cube.GenerateMesh(maxh=1 / n)), order=order, dirichlet=".*")
    u, v = space.TnT()
    sigma = ng.IfPos(ng.Norm(ng.CF((ng.x - 0.5, ng.y - 0.5, ng.z - 0.5))) - 0.3, 1e-2, 1e3)
    form = ng.BilinearForm((ng.curl(u) * ng.curl(v) + sigma * u * v) * ng.dx).Assemble()
    source = forms(space, 1.0, 1.0)[1].Assemble()
    b = source.vec.FV().NumPy()[np.fromiter(space.FreeDofs(), np.bool_)]
    return EminPreconditioner(form).hierarchy, b


def dolfinx() -> Iterator[Row]:
    import ufl
    from dolfinx import fem, mesh
    from mpi4py.MPI import COMM_SELF

    from hcurl_emin.adapters.dolfinx import solver_for

    for degree, n in (2, 8), (2, 16), (3, 4), (3, 8):
        cube = mesh.create_unit_cube(COMM_SELF, n, n, n)
        space = fem.functionspace(cube, ("N1curl", degree))
        u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(cube)
        sigma = fem.Function(fem.functionspace(cube, ("DG", 0)))
        sigma.interpolate(lambda p: np.where((abs(p - 0.5) < 0.25).all(axis=0), 1e3, 1e-2))
        a = (ufl.inner(ufl.curl(u), ufl.curl(v)) + sigma * ufl.inner(u, v)) * ufl.dx
        cube.topology.create_connectivity(2, 3)
        walls = fem.locate_dofs_topological(space, 2, mesh.exterior_facet_indices(cube.topology))
        A = fem.assemble_matrix(fem.form(a), [fem.dirichletbc(fem.Function(space), walls)])
        b = fem.assemble_vector(fem.form(x[0] * x[1] * ufl.curl(v)[2] * ufl.dx)).array
        b[walls] = 0
        yield count(f"degree {degree}", solver_for(space, A), b)


def measured(work: Callable[[], Any]) -> tuple[Any, Row]:
    """The result, the CPU time, and how far the process's memory rose."""
    reset_peak_memory()
    before, start = peak_memory_mb() or 0.0, process_time()
    result = work()
    return result, {"seconds": process_time() - start, "MB": (peak_memory_mb() or 0.0) - before}


def with_ngsolve(solver: str, n: int) -> Row:
    """Setup + solve at order 2, on a quarter ring.

    BDDC sets up during assembly, whose own time is taken off.
    """
    import ngsolve as ng

    from hcurl_emin.adapters.ngsolve import EminPreconditioner

    space = hcurl_space(2, "second", "sector", n, "dirichlet", False, joined=False)
    form, source = forms(space, 1e-2, 1e5)
    b, free = source.Assemble().vec, np.fromiter(space.FreeDofs(), np.bool_)
    x, assembly = ng.GridFunction(space).vec, measured(form.Assemble)[1]

    def ours() -> int:
        history: list[float] = []
        EminPreconditioner(form).solve(b, x, residuals=history)
        return len(history) - 1

    def bddc() -> int:
        again = forms(space, 1e-2, 1e5)[0]
        pre = ng.Preconditioner(again, "bddc", inverse="sparsecholesky")
        cg = ng.solvers.CGSolver(again.Assemble().mat, pre, tol=1e-8, maxiter=1000)
        x.data = cg * b
        return cg.iterations

    def cholesky() -> int:
        x.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * b
        return 0

    steps, row = measured({"emin": ours, "BDDC": bddc, "sparse Cholesky": cholesky}[solver])
    if solver == "BDDC":
        row = {name: value - assembly[name] for name, value in row.items()}
    r = (b - form.mat * x).Evaluate()
    residual = np.linalg.norm(r.FV().NumPy()[free]) / np.linalg.norm(b.FV().NumPy()[free])
    return {"unknowns": free.sum(), "iterations": steps, **row, "residual": f"{residual:.0e}"}


def with_simpeg(solver: str, kind: str, cells: int) -> Row:
    """A magnetic dipole at 100 Hz over a block of 1 S/m in ground of 0.01 S/m, below air."""
    import discretize
    import pymatsolver
    from simpeg.electromagnetics import frequency_domain as fdem

    from hcurl_emin.adapters.simpeg import EminSolver

    if kind == "tensor":
        mesh = discretize.TensorMesh([[(25, 8, -1.4), (25, cells), (25, 8, 1.4)]] * 3, "CCC")
    else:
        mesh = discretize.TreeMesh([[(25, 256)]] * 3, "CCC", diagonal_balance=True)
        mesh.refine_ball(np.zeros((2, 3)), 25.0 * cells * np.array([1, 1.5]), [-1, -2])
    sigma = np.where(mesh.cell_centers[:, 2] < 0, 1e-2, 1e-8)
    sigma[(np.abs(mesh.cell_centers - [0, 0, -150]) < 100).all(axis=1)] = 1.0
    receiver = fdem.receivers.PointMagneticFluxDensitySecondary([[90.0, 0, 30]], "z", "imag")
    survey = fdem.Survey([fdem.sources.MagDipole([receiver], 100.0, [10.0, 10, 30])])
    chosen = EminSolver if solver == "emin" else getattr(pymatsolver, solver)
    options = {"mesh": mesh} if solver == "emin" else {"is_symmetric": True}
    made = fdem.Simulation3DElectricField(mesh, survey=survey, sigma=sigma, solver=chosen)
    A, b = made.getA(100.0), made.getRHS(100.0)
    x, row = measured(lambda: chosen(A, **options) * b)
    fields = made.fieldsPair(made)
    fields[survey.source_list, "eSolution"] = x
    datum = f"{made.dpred(f=fields)[0]:.7e}"
    return {"edges": mesh.n_edges, **row, "process MB": peak_memory_mb(), "datum": datum}


def warm_then(function: Callable[..., Row], *arguments: Any) -> Row:
    """A small case first loads libraries and kernels."""
    for limit, most in (resource.RLIMIT_DATA, MOST_BYTES), (resource.RLIMIT_CPU, MOST_SECONDS):
        hard = resource.getrlimit(limit)[1]
        resource.setrlimit(limit, (most if hard < 0 else min(most, hard), hard))
    function(*arguments[:-1], 5)
    return function(*arguments)


def alone(function: Callable[..., Row], *arguments: Any) -> Row:
    for library in ("NUMBA", "OMP", "MKL", "OPENBLAS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        try:
            row = pool.submit(warm_then, function, *arguments).result()
        except Exception as error:  # a direct solver may exceed the limits
            row = {"failure": type(error).__name__}
    print(*arguments, row, flush=True)
    return row


def ngsolve() -> Iterator[Row]:
    for n, solver in product((20, 22), ("emin", "BDDC", "sparse Cholesky")):
        yield {"solver": solver, **alone(with_ngsolve, solver, n)}


def simpeg() -> Iterator[Row]:
    direct = [
        name for name, module in (("Pardiso", "pydiso"), ("Mumps", "mumps")) if find_spec(module)
    ]
    for (kind, cells), solver in product((("tensor", 30), ("tree", 25)), ["emin", *direct]):
        yield {"mesh": kind, "solver": solver, **alone(with_simpeg, solver, kind, cells)}


def main() -> None:
    parts = {part.__name__: part for part in (iterations, dolfinx, ngsolve, simpeg)}
    for name in sys.argv[1:] or ["iterations", "ngsolve", "simpeg"]:
        publish(pd.DataFrame(parts[name]()).round(1), f"spaces_{name}")


if __name__ == "__main__":
    main()
