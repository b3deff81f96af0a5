"""SpHcurlAMG: multigrid whose edge prolongators commute with the gradient and have low energy."""

from functools import partial
from typing import Any, Literal

from hcurl_emin import components as ours
from hcurl_emin._parallel import thread_count, using_threads
from hcurl_emin.coarsening.classical import Supplied
from hcurl_emin.coarsening.edge_laplacian import coarse_scale_laplacian
from hcurl_emin.components import preset, resolve
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.method import MAX_COARSE, MAX_LEVELS, Method, checked
from hcurl_emin.protocols import Coarsening, CoarseSolver, Cycle, Krylov, Minimizer, Smoother, Start
from hcurl_emin.spaces.dispatch import lowest_order_system, space_hierarchy
from hcurl_emin.spaces.hierarchy import SpaceHierarchy
from hcurl_emin.system.inputs import Inputs
from hcurl_emin.system.ordering import (
    breadth_first_order,
    callers_order,
    for_quick_sweeps,
    local_order,
)
from hcurl_emin.transfer.piecewise_constant import algorithm_1, tentative
from hcurl_emin.transfer.prolongator import EnergyMinimization
from hcurl_emin.transfer.start import Earlier
from hcurl_emin.validation import choose, number, whole_number

PIECEWISE_CONSTANTS = {"tentative": tentative, "algorithm_1": algorithm_1}
ORDERINGS = {"auto": local_order, "breadth_first": breadth_first_order, "given": callers_order}


def emin_solver(
    A: Any,
    D: Any,
    *,
    lowest_order: tuple[Any, Any] | None = None,
    nodal: Any = None,
    coordinates: Any = None,
    S: Any = None,
    nodal_prolongators: Any = None,
    initial_prolongators: Any = None,
    coarsening: ours.CoarseningName | Coarsening = "sparse_aggregation",
    start: ours.StartName | Start = "whitney",
    minimizer: ours.MinimizerName | Minimizer = "jacobi",
    smoother: Literal["auto"] | ours.SmootherName | Smoother = "auto",
    coarse_solver: ours.CoarseSolverName | CoarseSolver = "direct",
    cycle: ours.CycleName | Cycle = "cheap_W",
    krylov: ours.KrylovName | Krylov = "cg",
    omega: float = preset(ours.ProjectedJacobi.omega),
    iterations: int = preset(ours.ProjectedJacobi.iterations),
    drop_tol: float = preset(ours.SparseAggregation.drop_tol),
    truncation: float = preset(ours.SparseAggregation.truncation),
    sweeps: int = preset(ours.SplitHiptmair.sweeps),
    overcorrection: float = preset(ours.VCycle.overcorrection),
    piecewise_constant: Literal["tentative", "algorithm_1"] = "tentative",
    passes: int = 3,
    prune: float = 0.0,
    energy: Literal["A", "S", "gauged", "auto"] = "A",
    max_levels: int = MAX_LEVELS,
    max_coarse: int = MAX_COARSE,
    reinforce: bool = True,
    arithmetic: Literal["auto", "real"] = "auto",
    ordering: Literal["auto", "breadth_first", "given"] = "auto",
    threads: int | None = None,
) -> Hierarchy | SpaceHierarchy:
    """Build a solver for A = curl curl + σ on edge elements.

    Parameters
    ----------
    A : sparse matrix
        Edges x edges and symmetric: real and semidefinite, or complex as S + iωM. The solver may
        share the arrays of A and D, but never changes them.
    D : sparse matrix
        The discrete gradient, edges x nodes. It may also be the whole gradient of a space with a
        hierarchical basis of higher order, with hanging nodes or with anti-periodic seams.
    lowest_order : (P, D), optional
        For a basis of higher order that is not hierarchical: P embeds the lowest-order edges in
        it, and D is their gradient. In all these spaces, the other options go to the hierarchy of
        the lowest-order edges.
    nodal : sparse matrix, optional
        An auxiliary nodal matrix like -Δ + σ that is coarsened in place of DᵀAD.
    coordinates : ndarray, optional
        Nodes x dimension. They help on stretched cells, and `prune` needs them.
    S : sparse matrix, optional
        The curl-curl part of A. Only `energy` reads it.
    nodal_prolongators : list of matrices or a pyamg hierarchy, optional
        They take the place of `coarsening`.
    initial_prolongators : list of matrices or Hierarchy, optional
        They take the place of `start`.
    coarsening, start, minimizer, smoother, coarse_solver, cycle, krylov : str or component
        The parts of the method: a name or an object from `hcurl_emin.components`, or your own
        object that follows `hcurl_emin.protocols`. The smoother "auto" is "split", with one sweep
        more if there is a Dirichlet boundary, and two to four more on iron or on flat cells.
    omega, iterations : float, int
        Shorthands for these fields of the minimizer: its damping and its steps.
    drop_tol, truncation : float
        Shorthands for these fields of the coarsening.
    sweeps : int
        The shorthand for this field of the smoother.
    overcorrection : float
        The shorthand for this field of the cycle.
    piecewise_constant : {"tentative", "algorithm_1"}
        Whether the coarse edges come from the coarsening's aggregates or from Algorithm 1.
    passes : int
        The passes of Algorithm 1.
    prune : float
        Coarse edges whose cosine with a fine edge is below this leave that edge's row of P.
    energy : {"A", "S", "gauged", "auto"}
        The matrix that measures the energy of P. "gauged" is S + D W Dᵀ, and "auto" is S if that
        is given and else A.
    max_levels : int
        The most levels.
    max_coarse : int
        A level with at most this many edges is the coarsest.
    reinforce : bool
        Whether stronger relaxation may join the smoother's where the matrix calls for it.
    arithmetic : {"auto", "real"}
        With "real", a complex A is preconditioned by the hierarchy of its real twin S + ωM.
    ordering : {"auto", "breadth_first", "given"}
        Whether the mesh is renumbered inside the solver. "auto" keeps a banded numbering. Any other
        it replaces breadth first, and in three dimensions then sorts nearby edges for quick sweeps.
    threads : int, optional
        By default NUMBA_NUM_THREADS, OMP_NUM_THREADS or SLURM_CPUS_PER_TASK, or up to 8 cores.

    Returns
    -------
    Hierarchy or SpaceHierarchy
        The solver, with `solve` and `aspreconditioner`.

    Raises
    ------
    ValueError
        For input that cannot be right, or a component that breaks its contract. The message names
        the cause and the cure.

    Examples
    --------
    >>> import numpy as np
    >>> from hcurl_emin.problems.model import model_problem
    >>> problem = model_problem(mesh="tet", n=8)
    >>> b = np.ones(problem.A.shape[0])
    >>> x = emin_solver(problem.A, problem.D).solve(b, rtol=1e-8)
    >>> bool(np.linalg.norm(b - problem.A @ x) <= 1e-8 * np.linalg.norm(b))
    True
    """
    options = {k: v for k, v in locals().items() if k not in ("A", "D", "lowest_order")}
    threads, automatic = thread_count(threads), isinstance(smoother, str) and smoother == "auto"
    parts = {
        "coarsening": resolve("coarsening", coarsening, drop_tol=drop_tol, truncation=truncation),
        "start": resolve("start", start),
        "minimizer": resolve("minimizer", minimizer, omega=omega, iterations=iterations),
        "smoother": resolve("smoother", "split" if automatic else smoother, sweeps=sweeps),
        "coarse_solver": resolve("coarse_solver", coarse_solver),
        "cycle": resolve("cycle", cycle, overcorrection=overcorrection),
        "krylov": resolve("krylov", krylov),
    }
    constant = partial(
        choose("piecewise_constant", piecewise_constant, PIECEWISE_CONSTANTS),
        passes=whole_number("passes", passes, 1),
    )
    if number("prune", prune, 1) and coordinates is None:
        raise ValueError("prune needs coordinates, and none were given.")
    is_complex = choose("arithmetic", arithmetic, {"auto": True, "real": False})

    with using_threads(threads):
        system = lowest_order_system(A, D) if lowest_order is None else None
        if system is None:
            return space_hierarchy(A, D, lowest_order, emin_solver, options)
        order = choose("ordering", ordering, ORDERINGS)(system.D)
        inputs = Inputs(system, for_quick_sweeps(order, system.A) if ordering == "auto" else order)
        given: dict[str, Any] = {
            "energy": inputs.energy(energy, S),
            "coordinates": inputs.coordinates(coordinates),
            "nodal": inputs.nodal(nodal),
        }
    if nodal_prolongators is not None:
        parts["coarsening"] = Supplied(matrices := inputs.nodal_prolongators(nodal_prolongators))
        max_levels = min(max_levels, len(matrices) + 1)
    if initial_prolongators is not None:
        parts["start"] = Earlier(matrices := inputs.edge_prolongators(initial_prolongators))
        max_levels = min(max_levels, len(matrices) + 1)

    steps = {kind: checked(parts, kind) for kind in ("coarsening", "start", "minimizer")}
    transfer = EnergyMinimization(piecewise_constant=constant, prune=prune, **steps)
    if nodal is None and reinforce and type(parts["coarsening"]) is ours.SparseAggregation:
        given["nodal"] = coarse_scale_laplacian
    method = Method(
        transfer,
        parts,
        max_levels,
        max_coarse,
        is_complex,
        bool(reinforce),
        automatic,
        inputs.tangents(coordinates),
    )
    return Hierarchy(system, inputs.ordering, method, threads, **given)
