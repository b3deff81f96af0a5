"""Small problems, and ways to run the product, that several test files share."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, diags_array, random_array

from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.csr import as_csr

ROOT = Path(__file__).resolve().parents[1]
SIZES = {"tri": 28, "quad": 30, "tet": 9, "hex": 11}
KINDS = list(SIZES)


@cache
def small(kind="tet", boundary="natural", sigma=1.0):
    return model_problem(mesh=kind, n=SIZES[kind], boundary=boundary, sigma=sigma, distortion=0.1)


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


def rough(rows, columns, seed=0):
    return as_csr(random_array((rows, columns), density=0.15, rng=seed))


def compatible(A, seed=0):
    return A @ noise(A.shape[0], seed)


def iterations(ml, A, b=None, rtol=1e-8):
    """Of a solve whose residual is checked here, not taken on trust."""
    b, history = compatible(A) if b is None else b, []
    x, info = ml.solve(b, rtol=rtol, residuals=history, return_info=True)
    assert info == 0
    assert np.linalg.norm(b - A @ x) <= 1.001 * rtol * np.linalg.norm(b)
    return len(history) - 1


def shuffled(A, D, seed=0):
    """Edges and nodes renumbered and edges reoriented; and Q, which takes an old vector along."""
    rng = np.random.default_rng(seed)
    Q = csr_array(diags_array(rng.choice([-1.0, 1.0], A.shape[0])))[rng.permutation(A.shape[0])]
    return Q @ A @ Q.T, (Q @ D)[:, rng.permutation(D.shape[1])], Q


def commuting_error(ml):
    pairs = zip(ml.levels, ml.levels[1:], strict=False)
    return max(abs(fine.P @ coarse.D - fine.D @ fine.P_nodal).max() for fine, coarse in pairs)


def command(folder, *arguments):
    return [sys.executable, str(ROOT / "run.py"), f"results_dir={folder}", *map(str, arguments)]


def cli(folder, *arguments):
    return subprocess.run(command(folder, *arguments), capture_output=True, text=True, timeout=400)


def rows_of(blocks):
    return np.concatenate([np.arange(*rows) for rows in blocks.reshape(-1, 2)])


def long_band(size):
    gaps = abs(np.subtract.outer(range(size), range(size)))
    values = np.random.default_rng(0).random(gaps.shape) * (gaps <= 1)
    return as_csr(values + values.T + 5 * np.eye(size))


def ragged_band(size):
    """Like a small coarse level: most rows reach a tenth of the way back, and some much further."""
    rows = np.arange(size)
    reach = np.where(rows % 10 < 2, 0.45, 0.1) * size
    gaps = rows[:, None] - rows
    lower = noise((size, size)) * (gaps > 0) * (gaps <= reach[:, None])
    return as_csr(lower + lower.T + size * np.eye(size))
