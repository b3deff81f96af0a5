"""Each device in four forms and at three permeabilities, beside AMS, and at two sizes."""

from collections.abc import Iterator
from functools import partial
from math import pi
from typing import Any

import pandas as pd
from scipy.stats import gmean

from benchmarks.best_ams import ams, described, fastest_setting, run_at_best
from benchmarks.measuring import Row, beside, interleaved, measure, median_run, ours
from benchmarks.part import Part, extreme, misses
from hcurl_emin.problems.devices import device_problem
from hcurl_emin.problems.devices.shapes import DEVICES

# With the iron's 2e6 S/m, σ/Δt and σω are both 6e8: "step" is S + ωM of "harmonic".
FORMS: dict[str, dict[str, Any]] = {
    "static": {},
    "static100": {"background": 100.0},
    "step": {"time_step": 1 / 300},
    "harmonic": {"frequency": 300 / (2 * pi)},
}
PERMEABILITIES = {"1": 1.0, "1e3": 1e3, "1e5": 1e5}
EDGES, SMALL_EDGES = 45_000, 3_000
GROWTH_EDGES, SMALL_GROWTH_EDGES = (40_000, 320_000), (1_500, 12_000)


def beside_ams(device: Any, repeats: int, small: bool) -> Iterator[Row]:
    """AMS's setting is chosen for each real form at μr = 1e3. "harmonic" takes that of "step"."""
    make = partial(device_problem, device, edges=SMALL_EDGES if small else EDGES)
    for form, keys in FORMS.items():
        if form != "harmonic":
            setting = fastest_setting(make(permeability=1e3, **keys))
        for name, permeability in PERMEABILITIES.items():
            problem = make(permeability=permeability, **keys)
            first, best = run_at_best(problem, setting)
            own, peer = [measure(ours(problem), problem.b)], [first]
            for _ in range(repeats - 1):
                peer.append(measure(ams(problem, best), problem.b))
                own.append(measure(ours(problem), problem.b))
            yield {
                "case": f"{device} {form} {name}",
                "edges": problem.A.shape[0],
                "ams_setting": described(best),
                **beside(median_run(own), median_run(peer), "ams"),
            }


def speed_headline(table: pd.DataFrame) -> str:
    """Speed, iterations and memory at their worst, and the mean speed."""
    speeds = table["speed"].dropna()
    by_form = speeds.groupby(table["case"].str.split().str[1], sort=False).agg(gmean)
    return (
        f"Speed over AMS, in the {len(speeds)} of {len(table)} cases where both converged: "
        f"geometric mean {gmean(speeds):.2f}, least {extreme(table, 'speed', least=True)}\n"
        f"By form: {by_form.round(2).to_dict()}\n"
        f"Most iterations: {extreme(table, 'iterations')}\n"
        f"Most peak memory over AMS's: {extreme(table, 'memory_ratio')}\n"
        f"Not converged: {misses(table)}. AMS: {misses(table, 'ams_converged')}"
    )


def at_two_sizes(device: Any, repeats: int, small: bool) -> Iterator[Row]:
    """Our time per edge in each form at μr = 1e3, over that on the smaller mesh."""
    smaller: dict[str, Row] = {}
    for size in SMALL_GROWTH_EDGES if small else GROWTH_EDGES:
        for form, keys in FORMS.items():
            problem = device_problem(device, edges=size, **keys)
            row = {"case": f"{device} {form}", "edges": problem.A.shape[0]}
            row |= interleaved({"emin": ours(problem)}, problem.b, repeats)["emin"]
            first = smaller.setdefault(form, row)
            more_edges = row["edges"] / first["edges"]
            growth = row["total_s"] / first["total_s"] / more_edges
            yield row | {"more_edges": more_edges, "growth_per_edge": growth}


def growth_headline(table: pd.DataFrame) -> str:
    """The growth of time per edge."""
    large = table[table["more_edges"] > 1]
    return (
        f"Time per edge over {large['more_edges'].min():.1f} to {large['more_edges'].max():.1f} "
        f"times the edges: geometric mean {gmean(large['growth_per_edge']):.2f}, "
        f"most {extreme(large, 'growth_per_edge')}\n"
        f"Most iterations: {extreme(table, 'iterations')}. Not converged: {misses(table)}"
    )


def complex_and_real(device: Any, repeats: int, small: bool) -> Iterator[Row]:
    """Our iterations on S + iωM and on S + ωM."""
    make = partial(device_problem, device, edges=SMALL_EDGES if small else EDGES)
    for name, permeability in PERMEABILITIES.items():
        problems = [make(permeability=permeability, **FORMS[form]) for form in ("harmonic", "step")]
        harmonic, real = (measure(ours(problem), problem.b) for problem in problems)
        yield {
            "case": f"{device} {name}",
            "converged": harmonic["converged"] and real["converged"],
            "iterations": harmonic["iterations"],
            "real_iterations": real["iterations"],
            "ratio": harmonic["iterations"] / real["iterations"],
            "excess": harmonic["iterations"] - (1.3 * real["iterations"] + 2),
        }


def complex_headline(table: pd.DataFrame) -> str:
    """The complex iterations against the real ones."""
    return (
        f"Complex iterations over those of S + ωM: most {extreme(table, 'ratio')}\n"
        f"Above 1.3 times those, plus 2: {(table['excess'] > 0).sum()} of {len(table)} cases. "
        f"Not converged: {misses(table)}"
    )


SPEED = Part(list(DEVICES), beside_ams, speed_headline)
GROWTH = Part(list(DEVICES), at_two_sizes, growth_headline, repeats=3)
COMPLEX = Part(list(DEVICES), complex_and_real, complex_headline)
