"""SpHcurlAMG: multigrid whose edge prolongators commute with the gradient and have low energy."""

from functools import partial
from typing import Any, Literal

from hcurl_emin._parallel.threads import using_threads
from hcurl_emin.coarsening import nodal as nodal_coarsenings
from hcurl_emin.coarsening.sparse_aggregation import sparse_aggregation
from hcurl_emin.solvers import settings
from hcurl_emin.solvers.hierarchy import Hierarchy
from hcurl_emin.solvers.method import Method
from hcurl_emin.solvers.reinforcement import reinforced
from hcurl_emin.solvers.settings import CycleName
from hcurl_emin.system.inputs import Inputs
from hcurl_emin.system.numbering import breadth_first_order, callers_order, local_order
from hcurl_emin.system.system import prepare_system
from hcurl_emin.transfer import minimization
from hcurl_emin.transfer import piecewise_constant as constants
from hcurl_emin.transfer import start as starts
from hcurl_emin.transfer.prolongator import Recipe, edge_prolongator
from hcurl_emin.validation import choose, number, whole_number

PIECEWISE_CONSTANTS = {"tentative": constants.tentative, "algorithm_1": constants.algorithm_1}
STARTS = {"whitney": starts.whitney, "least_norm": starts.least_norm, "ones": starts.all_ones}
ORDERINGS = {"auto": local_order, "breadth_first": breadth_first_order, "given": callers_order}


def emin_solver(
    A: Any,
    D: Any,
    *,
    nodal: Any = None,
    coordinates: Any = None,
    S: Any = None,
    nodal_prolongators: Any = None,
    initial_prolongators: Any = None,
    omega: float = 0.5,
    iterations: int = 1,
    drop_tol: float = 0.02,
    coarsening: Literal[
        "sparse_aggregation", "smoothed_aggregation", "ruge_stuben"
    ] = "sparse_aggregation",
    truncation: float = 0.16,
    piecewise_constant: Literal["tentative", "algorithm_1"] = "tentative",
    passes: int = 3,
    prune: float = 0.0,
    start: Literal["whitney", "least_norm", "ones"] = "whitney",
    minimizer: Literal["jacobi", "cg"] = "jacobi",
    energy: Literal["A", "S", "gauged", "auto"] = "A",
    smoother: Literal["auto", "split", "symmetric"] = "auto",
    sweeps: int = 1,
    cycle: CycleName = "cheap_W",
    overcorrection: float = 1.15,
    max_levels: int = settings.MAX_LEVELS,
    max_coarse: int = settings.MAX_COARSE,
    reinforce: bool = True,
    ordering: Literal["auto", "breadth_first", "given"] = "auto",
    threads: int | None = None,
) -> Hierarchy:
    """Build a solver for A = curl curl + σ on lowest-order edge elements.

    Args:
        A: edges x edges, symmetric: semidefinite, or complex as S + iωM.
        D: the discrete gradient, edges x nodes.
        nodal: a matrix like -Δ + σ that guides the coarsening, in place of DᵀAD.
        coordinates: nodes x dimension. They matter for stretched cells, and for `prune`.
        S: the curl-curl part of A. Only `energy` reads it.
        nodal_prolongators: a pyamg hierarchy or a list of matrices, in place of `coarsening`.
        initial_prolongators: an earlier hierarchy or its P's, in place of `start`.
        omega: the damping of the Jacobi minimizer.
        iterations: the steps of energy minimization; 0 keeps the start.
        drop_tol: nodal couplings below this share of √(aᵢᵢ·aⱼⱼ) are weak.
        coarsening: how the nodal prolongators are made.
        truncation: sparse aggregation drops weights below this share of their row's largest.
        piecewise_constant: which aggregates give the coarse edges.
        passes: those of Algorithm 1.
        prune: drop coarse edges whose cosine with the fine edge is below this.
        start: the prolongator that the minimization starts from.
        minimizer: projected Jacobi or projected CG.
        energy: the matrix that measures it. "gauged" is S + D W Dᵀ; "auto" is S if given, else A.
        smoother: the paper's symmetric Hiptmair sweep on each side, or half of one. "auto" is
            half, with one sweep more if there is a Dirichlet boundary.
        sweeps: of the smoother, before and after the coarse correction.
        cycle: V, W, or a W on only those levels where it costs little.
        overcorrection: the factor on the coarse corrections of levels that are visited once.
        max_levels: the most levels.
        max_coarse: a level with at most this many edges is solved directly.
        reinforce: on jumps and stretched cells, try a solve, and strengthen the cycle if slow.
        ordering: renumber the mesh inside, or keep the caller's; "auto" keeps a banded one.
        threads: by default NUMBA_NUM_THREADS, else OMP_NUM_THREADS, else the cores.

    Raises:
        ValueError: for input that cannot be right, with the cause and the cure.
    """
    threads = settings.thread_count(threads)
    steps = whole_number("iterations", iterations, 0)
    minimizers = {
        "jacobi": partial(minimization.projected_jacobi, steps=steps, omega=number("omega", omega)),
        "cg": partial(minimization.projected_cg, steps=steps),
    }
    coarsenings = {
        "sparse_aggregation": partial(
            sparse_aggregation, truncation=number("truncation", truncation, 1)
        ),
        "smoothed_aggregation": nodal_coarsenings.smoothed_aggregation,
        "ruge_stuben": nodal_coarsenings.ruge_stuben,
    }
    coarsen_nodes = partial(
        choose("coarsening", coarsening, coarsenings), drop_tol=number("drop_tol", drop_tol, 1)
    )
    constant = partial(
        choose("piecewise_constant", piecewise_constant, PIECEWISE_CONSTANTS),
        passes=whole_number("passes", passes, 1),
    )
    first_guess = choose("start", start, STARTS)
    if number("prune", prune, 1) and coordinates is None:
        raise ValueError("prune needs coordinates, and none were given.")

    with using_threads(threads):
        system = prepare_system(A, D)
        inputs = Inputs(system, choose("ordering", ordering, ORDERINGS)(system.D))
        energy_matrix = inputs.energy(energy, S)
    if smoother == "auto":
        # Coarse levels miss the field in the corners of a Dirichlet boundary.
        has_dirichlet_edges = system.D.nnz < 2 * system.D.shape[0]
        smoother, sweeps = "split", whole_number("sweeps", sweeps, 1) + has_dirichlet_edges
    cycling = settings.cycling(smoother, sweeps, cycle, max_levels, max_coarse)
    points = inputs.coordinates(coordinates)
    if nodal_prolongators is not None:
        prolongators = inputs.nodal_prolongators(nodal_prolongators)
        coarsen_nodes = partial(nodal_coarsenings.supplied, prolongators=prolongators)
        cycling["max_levels"] = min(max_levels, len(prolongators) + 1)
    if initial_prolongators is not None:
        prolongators = inputs.edge_prolongators(initial_prolongators)
        first_guess = partial(starts.earlier, prolongators=prolongators)
        cycling["max_levels"] = min(cycling["max_levels"], len(prolongators) + 1)

    minimize = choose("minimizer", minimizer, minimizers)
    recipe = Recipe(coarsen_nodes, constant, first_guess, minimize, prune)
    method = Method(
        transfer=partial(edge_prolongator, recipe=recipe),
        nodal=inputs.nodal(nodal),
        energy=energy_matrix,
        coordinates=points,
        reinforce=partial(reinforced, tangents=inputs.tangents(coordinates)) if reinforce else None,
        recipe=recipe,
        overcorrection=number("overcorrection", overcorrection, 2),
        **cycling,
    )
    return Hierarchy(system, inputs.numbering, method, threads)
