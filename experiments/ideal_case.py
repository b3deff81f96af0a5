"""Given linear nodal interpolation, does the minimization reach the finite-element prolongator?"""

import numpy as np
import pandas as pd
from common import publish
from scipy.sparse import diags_array
from scipy.sparse.linalg import norm

from hcurl_emin.fem.assembly import edge_matrix
from hcurl_emin.fem.grid import cell_containing, grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.fem.refinement import prolongators
from hcurl_emin.solvers.paper import paper_solver


def distance_from_ideal(
    kind: str, factor: int, irregularity: float = 0.0, steps: int = 200, start: str = "least_norm"
) -> float:
    """‖P - P_ideal‖/‖P_ideal‖. `irregularity` moves fine nodes within their coarse cell or side."""
    coarse, fine = grid(kind, 4), grid(kind, 3 * factor + 1)
    parents = cell_containing(kind, 4, fine.centroids())
    weights = prolongators(fine, coarse, parents)[1]
    weights.data *= 1 + irregularity * np.random.default_rng(0).uniform(-1, 1, weights.nnz)
    fine = Mesh(diags_array(1 / weights.sum(axis=1)) @ weights @ coarse.points, fine.cells)
    ideal, P_nodal = prolongators(fine, coarse, parents)

    given = {"S": edge_matrix(fine, sigma=0.0), "nodal_prolongators": [P_nodal]}
    settings = {"start": start, "minimizer": "cg", "iterations": steps, "max_coarse": 1}
    ml = paper_solver(edge_matrix(fine), fine.gradient(), **settings, **given)  # type: ignore[arg-type]
    # Where an algebraic coarse edge is also the mesh's, their rows of D have the product 2.
    same_edge = coarse.gradient() @ ml.levels[1].D.T == 2
    missing = ideal[:, same_edge.sum(axis=1) == 0]
    return float(np.hypot(norm(ml.levels[0].P - ideal @ same_edge), norm(missing)) / norm(ideal))


def main() -> None:
    cases = [
        ("tri", 3, 0),
        ("tri", 5, 0),
        ("quad", 3, 0),
        ("quad", 5, 0),
        ("tri", 4, 0.2),
        ("tet", 3, 0),
        ("hex", 3, 0),
    ]
    table = pd.DataFrame(cases, columns=["mesh", "refinement", "irregularity"])
    table["at the start"] = [float(f"{distance_from_ideal(*case, steps=0):.1e}") for case in cases]
    table["minimized"] = [float(f"{distance_from_ideal(*case):.1e}") for case in cases]
    whitney = [distance_from_ideal(*case, steps=0, start="whitney") for case in cases]
    table["Whitney start"] = [float(f"{distance:.1e}") for distance in whitney]
    publish(table, "ideal_case")


if __name__ == "__main__":
    main()
