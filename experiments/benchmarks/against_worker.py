"""Solves the system in a folder once for each line on its input, and answers with a line of JSON.

It runs on any checkout, so it takes nothing but `emin_solver` from the package.
"""

import ctypes
import gc
import json
import re
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from scipy.sparse import load_npz

from hcurl_emin import emin_solver


def peak_mb() -> float:
    """Only Linux tells."""
    with suppress(OSError):
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 976.6
    return np.nan


def one_run(A: Any, D: Any, b: np.ndarray) -> dict[str, Any]:
    """One setup and solve on one thread, in CPU time."""
    gc.collect()
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    before, start = peak_mb(), process_time()
    solver = emin_solver(A, D, threads=1)
    built = process_time()
    outcome = solver.run(b)
    end = process_time()
    return {
        "converged": outcome.status == "converged",
        "iterations": outcome.iterations,
        "setup_s": built - start,
        "solve_s": end - built,
        "total_s": end - start,
        "memory_mb": peak_mb() - before,
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    A, D, b = load_npz(folder / "A.npz"), load_npz(folder / "D.npz"), np.load(folder / "b.npy")
    for _ in sys.stdin:
        with redirect_stdout(sys.stderr):
            row = one_run(A, D, b)
        print(json.dumps(row), flush=True)
