"""Time to solution beside hypre's AMS and emg3d. Each part writes its table to results/.

All solvers get the same A, b and true-residual tolerance. Ours gets A and D alone, and its checks
and conversions count. A peer gets its fastest setting, and its conversions do not count. Runs on
one thread are timed in CPU seconds, without the compiling of kernels.

Name parts to run only those, and cases to run only those: `devices growth`, `devices yoke`, or
`tet37`. A case alone runs in the first part that has it.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from benchmarks import devices, earth, iterations, many_solves, suite
from benchmarks.against import against
from benchmarks.part import Part
from common import RESULTS

from hcurl_emin.lab.run import meters
from hcurl_emin.lab.tables import export
from hcurl_emin.peers import hypre_library

PARTS = {
    "suite": suite.SUITE,
    "devices": devices.SPEED,
    "growth": devices.GROWTH,
    "complex": devices.COMPLEX,
    "earth": earth.EARTH,
    "anisotropy": iterations.ANISOTROPY,
    "displacement": iterations.DISPLACEMENT,
    "many_solves": many_solves.MANY_SOLVES,
}


def chosen(parts: dict[str, Part], names: list[str]) -> dict[str, list[str]]:
    """The cases to run in each part."""
    named, cases = [n for n in names if n in parts], [n for n in names if n not in parts]
    if not cases:
        return {name: list(parts[name].cases) for name in named or parts}
    selection: dict[str, list[str]] = {name: [] for name in named}
    for case in cases:
        homes = [name for name in named or parts if case in parts[name].cases]
        if not homes:
            raise ValueError(f"{case} is not one of these:\n{listed(parts, named)}")
        for name in homes if named else homes[:1]:
            selection.setdefault(name, []).append(case)
    return {name: cases or list(parts[name].cases) for name, cases in selection.items()}


def listed(parts: dict[str, Part], names: list[str]) -> str:
    """A line for each of these parts, or for all, with its cases."""
    return "\n".join(f"  {name}: {', '.join(parts[name].cases)}" for name in names or parts)


def run_part(part: Part, cases: list[str], repeats: int, small: bool) -> pd.DataFrame:
    """Print the rows of each case as soon as it is done."""
    tables = []
    for case in cases:
        tables.append(pd.DataFrame(part.rows(case, repeats, small)))
        print(tables[-1].round(2).to_string(index=False), "\n", flush=True)
    return pd.concat(tables, ignore_index=True)


def command_line() -> argparse.ArgumentParser:
    """The arguments."""
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"parts and their cases:\n{listed(PARTS, [])}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="name", help="of a part or a case")
    parser.add_argument("--repeats", type=int, help="by default each part's own number")
    parser.add_argument("--small", action="store_true", help="small problems, to try it out")
    parser.add_argument("--no-others", action="store_true", help="skip auxiliary, rsamg and direct")
    parser.add_argument(
        "--against", type=Path, metavar="PATH", help="only run the suite beside this checkout"
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="for one part; by default only whole parts are written"
    )
    return parser


def main(words: list[str] | None = None) -> None:
    """Run what the command line names."""
    parser = command_line()
    arguments, parts = parser.parse_args(words), dict(PARTS)
    if arguments.no_others:
        parts["suite"] = replace(suite.SUITE, rows=partial(suite.compare, others=False))
    if arguments.against:
        if not (arguments.against / "hcurl_emin/__init__.py").exists():
            parser.error(f"{arguments.against} is no checkout: it has no package hcurl_emin.")
        parts = {"against": against(arguments.against)}
    try:
        selection = chosen(parts, arguments.names)
    except ValueError as error:
        parser.error(str(error))
    if arguments.output and not arguments.names and not arguments.against:
        selection = chosen(parts, ["suite"])
    if arguments.output and len(selection) > 1:
        parser.error("--output takes the table of one part. Name only one.")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be 1 or more.")
    if not hypre_library.is_installed():
        print("hypre is missing (Debian: libhypre-dev), so AMS and the part devices are left out.")
        selection.pop("devices", None)

    headlines = []
    for name, cases in selection.items():
        part = parts[name]
        table = run_part(part, cases, arguments.repeats or part.repeats, arguments.small)
        headlines.append(f"== {name} ==\n{part.headline(table)}")
        file = "benchmark.csv" if name == "suite" else f"benchmark_{name}.csv"
        if arguments.output or (cases == list(part.cases) and not arguments.small):
            export(table.round(3), arguments.output or RESULTS / file)
    machine = meters.machine()
    print(*headlines, f"On {machine['processor']}, {machine['cores']} cores", sep="\n")


if __name__ == "__main__":
    main()
