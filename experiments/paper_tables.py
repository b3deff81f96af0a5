"""All 70 cells of the paper's tables, beside ours. Takes about six minutes and 7 GB."""

import pandas as pd
from common import RESULTS, publish

from hcurl_emin import sweep
from hcurl_emin.lab.tables import paper_layout, to_markdown, with_paper

COLUMNS = ["mesh", "n", "edges", "sigma", "rtol", "status", "relative_residual", "levels"]
FIGURES = ["cg_iterations", "paper_iterations", "operator_complexity", "paper_complexity"]


def main() -> None:
    # One thread relaxes in the mesh's own order, as the paper does.
    tables = [
        sweep(experiment=name, threads=1, results_dir=RESULTS, progress=True)
        for name in ("paper_2d", "paper_3d")
    ]
    runs = with_paper(pd.concat(tables, ignore_index=True)).assign(experiment="paper")
    print("Ours", to_markdown(paper_layout(runs)), sep="\n")
    theirs = runs.assign(operator_complexity=runs["paper_complexity"])
    print("The paper's", to_markdown(paper_layout(theirs, values="paper_iterations")), sep="\n")
    excess = runs["cg_iterations"] - runs["paper_iterations"]
    print(
        f"{(runs['status'] == 'converged').sum()} of {len(runs)} converged. Iterations: "
        f"{runs['cg_iterations'].sum()} against {runs['paper_iterations'].sum():.0f}, at most "
        f"{excess.max():+.0f} in a cell. Complexity: at most "
        f"{(runs['operator_complexity'] - runs['paper_complexity']).max():+.3f}."
    )
    publish(runs[COLUMNS + FIGURES].round({"operator_complexity": 3}), "paper_tables", show=False)


if __name__ == "__main__":
    main()
