"""Made-up runs with known effects, in the form in which the runner stores them."""

import json
from itertools import product

import numpy as np

from hcurl_emin.lab.tables.results import runs_table

COMMON = {
    "experiment": "",
    "problem": "model",
    "solver": "emin",
    "mesh": "tet",
    "n": 10,
    "sigma": 1.0,
    "omega": 0.5,
    "threads": None,
    "rtol": 1e-8,
    "seed": 0,
    "repeat": 0,
    "solver.cycle": "V",
}
ITERATIONS = {"quad": 8, "tri": 12, "hex": 16, "tet": 24}
EDGES_PER_NODE = {"quad": 2, "tri": 3, "hex": 4, "tet": 7}
W_CYCLE_GAIN = 0.5


def grid(axes=None, **more):
    axes = {k: v if isinstance(v, list) else [v] for k, v in {**(axes or {}), **more}.items()}
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def record(point, **results):
    """The iterations depend on the mesh, its size and the cycle, and on nothing else."""
    settings = COMMON | point
    edges = EDGES_PER_NODE[settings["mesh"]] * settings["n"] ** 3
    count = ITERATIONS[settings["mesh"]] + 2 * (settings["n"] // 20)
    count = round(count * (W_CYCLE_GAIN if settings["solver.cycle"] == "W" else 1))
    name = json.dumps(settings)
    jitter = np.exp(np.random.default_rng(list(name.encode())).normal(0, 0.05))
    setup, solve = 1e-6 * edges * jitter, 1e-7 * edges * count * jitter
    results = {
        "status": "converged",
        "message": "",
        "edges": edges,
        "levels": 2,
        "cg_iterations": count,
        "operator_complexity": 1.2,
        "relative_residual": 1e-8,
        "setup_seconds": setup,
        "solve_seconds": solve,
        "total_seconds": setup + solve,
        "threads": 2,
    } | results
    solved = results["status"] != "error"
    levels = [{"edges": edges // k, "nodes": edges // 7 // k, "nonzeros": edges} for k in (1, 20)]
    return {
        "format_version": 1,
        "run_id": name,
        "settings": settings,
        "results": results if solved else {key: results[key] for key in ("status", "message")},
        "residuals": list(np.geomspace(1, 1e-8, count + 1)) if solved else [],
        "levels": levels if solved else [],
    }


def table(points, *records):
    return runs_table([*map(record, points), *records])


def confounded():
    """Omega does nothing, but the easy meshes were run only at 0.5. The W-cycle is a real gain."""
    hard = grid(experiment="omega", mesh=["tet", "hex"], n=40, omega=[0.1, 0.3, 0.5, 0.9])
    sizes = {"mesh": list(ITERATIONS), "n": [10, 20, 40], "solver.cycle": ["V", "W"]}
    return table(hard + grid(sizes, experiment="sizes"))
