"""The figures of docs/how-to/petsc.md. It needs the environment of environment-petsc.yml.

python experiments/distributed.py        measures them all, and writes results/distributed.csv
python experiments/distributed.py tune   ranks 40 settings of AMS
"""

import json
import os
import sys
from math import prod

import pandas as pd
from local_mpi import ENVIRONMENT, ROOT, mpiexec

# Cells a side: of the cubes for the iterations, and of one with a million edges.
SMALL, LARGE = 24, 52
# What the estimate is for, and what it assumes of the iterations and of the network.
EDGES, RANKS, ITERATIONS = 1e9, 4096, 30
SECONDS_PER_MESSAGE, BYTES_PER_SECOND = 5e-6, 2e8
# A box inside a large grid has 26 neighbours and 6 inner faces, and each of eight has 7 and 3.
MORE_NEIGHBOURS, MORE_FACES = 26 / 7, 2


def measured(ranks: int, *study: object) -> pd.DataFrame:
    output = mpiexec(ranks, ROOT / "experiments/distributed_ranks.py", *study, seconds=900)
    return pd.DataFrame(json.loads(output[output.index("[{") : output.rindex("}]") + 2]))


def convergence() -> pd.DataFrame:
    runs = pd.concat(measured(ranks, "convergence", SMALL) for ranks in (1, 2, 4, 8))
    return runs.set_index(["problem", "world"]).sort_index()


def speed() -> pd.DataFrame:
    """The best of each solver's turns, and its ratio to EminPC's."""
    runs = pd.concat(measured(ranks, "speed", LARGE) for ranks in (1, 2))
    best = runs.groupby(["problem", "world", "solver"]).min()
    for clock in "wall", "cpu":
        best[f"{clock} ratio"] = best[clock] / best[clock].xs("EminPC", level="solver")
    return best


def memory() -> pd.DataFrame:
    """As `solver=petsc` measures it, so with the assembly, A and D."""
    from hcurl_emin import run

    keys = {"solver": "petsc", "n": LARGE + 1, "problem.boundary": "dirichlet", "results_dir": None}
    rows = pd.DataFrame({ranks: run(keys | {"solver.ranks": ranks}) for ranks in (1, 4)}).T
    assert (rows["status"] == "converged").all()
    table = rows[["edges", "cg_iterations", "idle_memory_mb", "peak_memory_mb"]].astype(float)
    table["above idle"] = table["peak_memory_mb"] - table["idle_memory_mb"]
    return table.assign(share=table["above idle"] / table.loc[1, "above idle"])


def estimate(traffic: pd.DataFrame) -> pd.DataFrame:
    """The busiest rank's traffic on each level, scaled from that of the first two measured."""
    from hcurl_emin.multigrid.cycle import CheapWCycle
    from hcurl_emin.petsc import Settings

    rows: list[dict[str, float]] = []
    edges = EDGES
    while edges > Settings.max_coarse:
        like, below = (traffic.iloc[min(len(rows), 1) + k] for k in (0, 1))
        nodes = edges * like["nodes"] / like["edges"]
        ranks = min(RANKS, max(nodes // Settings.nodes_per_rank, 1))
        surface = MORE_FACES * (edges / ranks / (like["edges"] / like["ranks"])) ** (2 / 3)
        row = {"edges": edges, "ranks": ranks, "nonzeros": edges * like["nonzeros"] / like["edges"]}
        for phase in "setup", "cycle":
            row[f"{phase} messages"] = like[f"{phase} messages"] * MORE_NEIGHBOURS * (ranks > 1)
            row[f"{phase} bytes"] = like[f"{phase} bytes"] * surface * (ranks > 1)
        rows.append(row)
        edges *= below["edges"] / like["edges"]
    table = pd.DataFrame(rows)
    visits = CheapWCycle().visits(list(table.pop("nonzeros") / table["ranks"]))
    table["visits"] = [prod(visits[: depth + 1]) for depth in table.index]
    for phase, count in ("setup", 1), ("cycle", ITERATIONS * table["visits"]):
        latency = table[f"{phase} messages"] * SECONDS_PER_MESSAGE
        table[f"{phase} seconds"] = count * (latency + table[f"{phase} bytes"] / BYTES_PER_SECOND)
    return table


def totals(levels: pd.DataFrame, times: pd.DataFrame) -> pd.DataFrame:
    """The work is that of two ranks, in proportion to a rank's edges and to the iterations."""
    two = times.loc["conductor", 2, "EminPC"]
    work = two["cpu"] * (EDGES / RANKS) / (two["edges"] / 2) * ITERATIONS / two["iterations"]
    network = levels[["setup seconds", "cycle seconds"]].sum().sum()
    return pd.DataFrame({"seconds": {"work": work, "network": network, "sum": work + network}})


def main() -> None:
    tables = {}

    def show(name: str, table: pd.DataFrame) -> pd.DataFrame:
        text = table.rename_axis(index={"world": "ranks"}).to_string(float_format="{:.4g}".format)
        print(
            f"\n{name} (load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)\n{text}",
            flush=True,
        )
        keys = [" ".join(map(str, k)) if isinstance(k, tuple) else k for k in table.index]
        tables[name] = table.set_axis(keys).stack()
        return table

    show("iterations", convergence())
    times = show("speed", speed())
    show("memory", memory())
    traffic = measured(8, "traffic", LARGE + 1).set_index("level")
    show("traffic on 8 ranks", traffic.drop(columns=["world", "most_nonzeros"]))
    show("estimated seconds", totals(show("estimated traffic", estimate(traffic)), times))
    figures = pd.concat(tables, names=["table", "row", "figure"]).rename("value")
    figures.to_csv(ROOT / "results/distributed.csv", float_format="%.7g")


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))  # the environment need not have the package installed
    os.environ.update(ENVIRONMENT)
    if sys.argv[1:] == ["tune"]:
        print(measured(2, "tune", SMALL).sort_values("cpu").to_string(index=False))
    else:
        main()
