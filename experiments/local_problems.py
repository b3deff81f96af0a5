"""The sizes of the local least-squares problems, level by level, and the repaired rows."""

import argparse

import pandas as pd
import seaborn as sns
from common import RESULTS, publish

from hcurl_emin.problems.conductors import coax
from hcurl_emin.problems.model import model_problem
from hcurl_emin.problems.problem import Problem
from hcurl_emin.solvers.paper import paper_solver

# From the paper's tables: on each level of its largest meshes, the problems by their coarse nodes.
PAPER = {
    "tri": [
        {2: 355752, 3: 118098, 4: 1121931},
        {2: 39852, 3: 13285, 4: 124979},
        {2: 4536, 3: 1511, 4: 13957},
        {2: 540, 3: 179, 4: 1573},
    ],
    "quad": [
        {2: 355752, 4: 708588},
        {2: 39852, 3: 320, 4: 79360},
        {2: 4536, 3: 106, 4: 8962},
        {2: 540, 3: 34, 4: 1042},
    ],
    "tet": [
        {2: 190512, 3: 122472, 4: 1163484, 5: 118098, 6: 354294, 8: 1830519},
        {2: 8100, 3: 4860, 4: 46170, 5: 4374, 6: 13122, 8: 67797},
        {2: 432, 3: 240, 4: 2106, 5: 160, 6: 552, 8: 2660},
    ],
    "hex": [
        {2: 190512, 4: 734832, 8: 708588},
        {2: 8100, 3: 1110, 4: 32126, 5: 1302, 6: 2730, 8: 32469},
        {2: 432, 3: 150, 4: 1759, 5: 114, 6: 276, 8: 1549},
    ],
}
LARGEST = {"tri": 730, "quad": 730, "tet": 82, "hex": 82}


def sizes(name: str, problem: Problem, nodal: str, **settings: float) -> pd.DataFrame:
    ml = paper_solver(problem.A, problem.D, nodal=problem.extras[nodal](), **settings)  # type: ignore[arg-type]
    tables = []
    for depth, level in enumerate(ml.levels[:-1]):
        by_nodes = pd.DataFrame(level.local_sizes, columns=["edges", "nodes"]).groupby("nodes")[
            "edges"
        ]
        table = by_nodes.agg(fewest_edges="min", most_edges="max", problems="size").reset_index()
        tables.append(
            table.assign(problem=name, level=depth, repaired_on_level=level.repaired_rows)
        )
    return pd.concat(tables).set_index(["problem", "level"]).reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="n=28, without the paper's figures")
    small = parser.parse_args().small
    tables = []
    for mesh, n in LARGEST.items():
        table = sizes(mesh, model_problem(mesh=mesh, n=28 if small else n), "grid_nodal")  # type: ignore[arg-type]
        theirs = dict(enumerate([] if small else PAPER[mesh]))
        counts = [
            theirs.get(k, {}).get(nodes)
            for k, nodes in zip(table["level"], table["nodes"], strict=True)
        ]
        tables.append(table.assign(paper_problems=pd.array(counts, dtype="Int64")))
    cable = coax(edges=164_000 if small else 465_000)
    tables.append(sizes("coax look-alike", cable, "mesh_nodal", drop_tol=0.04, max_levels=3))
    publish(pd.concat(tables), "local_problems_small" if small else "local_problems")
    histogram = sns.catplot(
        tables[-1],
        x="nodes",
        y="problems",
        col="level",
        kind="bar",
        sharex=False,
        sharey=False,
        height=3.5,
        aspect=1.6,
    )
    histogram.set_titles("coax look-alike, level {col_name}").savefig(
        RESULTS / "local_problems_coax.png"
    )


if __name__ == "__main__":
    main()
