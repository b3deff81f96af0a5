"""The suite with this checkout and with another, each in a process of its own, taken in turn."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from common import ROOT
from scipy.sparse import save_npz
from scipy.stats import gmean

from benchmarks.measuring import Row, beside, median_run
from benchmarks.part import Part, extreme, misses
from benchmarks.suite import PROBLEMS, system

WORKER = Path(__file__).with_name("against_worker.py")


def side_by_side(other: Path, case: str, repeats: int, small: bool) -> Iterator[Row]:
    """Both solve the very same arrays. The first run of each loads its kernels and is dropped."""
    problem, b = system(case, small)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        save_npz(folder / "A.npz", problem.A, compressed=False)
        save_npz(folder / "D.npz", problem.D, compressed=False)
        np.save(folder / "b.npy", b)
        workers = [stack.enter_context(_started(checkout, folder)) for checkout in (ROOT, other)]
        rounds = [[_one_run(worker) for worker in workers] for _ in range(1 + repeats)]
    own, others = (median_run(list(runs)) for runs in zip(*rounds[1:], strict=True))
    yield {"case": case, "edges": len(b)} | beside(own, others, "other")


def headline(table: pd.DataFrame) -> str:
    """Speed, iterations and memory over the other checkout's."""
    table = table.assign(more_iterations=table["iterations"] - table["other_iterations"])
    return (
        f"Speed over the other checkout: geometric mean {gmean(table['speed'].dropna()):.2f}, "
        f"least {extreme(table, 'speed', least=True)}\n"
        f"Most iterations more: {extreme(table, 'more_iterations')}\n"
        f"Most peak memory over the other's: {extreme(table, 'memory_ratio')}\n"
        f"Not converged: {misses(table)}. The other: {misses(table, 'other_converged')}"
    )


def against(other: Path) -> Part:
    """The part that compares with the checkout in this folder."""
    return Part(list(PROBLEMS), partial(side_by_side, other.resolve()), headline, repeats=5)


def _started(checkout: Path, folder: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", WORKER, folder],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _one_run(worker: subprocess.Popen[str]) -> Row:
    assert worker.stdin and worker.stdout
    print(file=worker.stdin, flush=True)
    if answer := worker.stdout.readline():
        return json.loads(answer)
    raise SystemExit("One of the checkouts failed, with the error above.")
