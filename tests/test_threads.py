"""Threads: their errors, their slabs, several callers at once, a fork and the exit."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import compatible, long_band, noise, ragged_band, rows_of

from hcurl_emin import emin_solver
from hcurl_emin._kernels import relaxation, waiting
from hcurl_emin._kernels.team import ARRIVALS
from hcurl_emin._parallel import threads
from hcurl_emin._parallel.threads import in_step, shared_out, side_by_side, using_threads
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse import slabs
from hcurl_emin.sparse.csr import as_csr, from_arrays
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import inverse_permutation
from hcurl_emin.system.numbering import breadth_first_order, callers_order


def test_tasks_run_at_once_and_keep_their_order():
    meeting = threading.Barrier(3, timeout=60)

    def task(number):
        meeting.wait()
        return number

    with using_threads(3):
        for _ in range(2):
            assert side_by_side([partial(task, number) for number in range(3)]) == [0, 1, 2]
            time.sleep(0.2)  # the workers fall asleep


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_reaches_the_caller_after_all_tasks_end(failing):
    ended = []

    def task(number):
        if number == failing:
            raise KeyError(number)
        time.sleep(0.05)
        ended.append(number)

    with using_threads(2):
        with pytest.raises(KeyError):
            side_by_side([partial(task, 0), partial(task, 1)])
        assert ended == [1 - failing]
        assert side_by_side([int, str]) == [0, ""]


@pytest.mark.parametrize("count", [1, 2, 8])
@pytest.mark.parametrize("work", [0, 10**5, 10**9])
@pytest.mark.parametrize("rows", [1, 3, 1000])
def test_pieces_cover_the_rows_and_none_is_empty(rows, work, count):
    with using_threads(count):
        ranges = [range(*piece) for piece in threads.pieces(rows, work)]
    assert all(ranges)
    assert [row for piece in ranges for row in piece] == list(range(rows))


def test_a_free_thread_does_the_tasks_of_a_busy_one():
    done, others_done = [], threading.Event()

    def task(number):
        if number == 0:
            assert others_done.wait(60)
        done.append(number)
        if len(done) == 5:
            others_done.set()
        return -number

    with using_threads(2):
        assert shared_out([partial(task, number) for number in range(6)]) == [0, -1, -2, -3, -4, -5]
    assert done == [5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("failing", [0, 1])
def test_nobody_waits_for_a_thread_that_failed(failing):
    A, x = Symmetric.of(model_problem(mesh="tri", n=3).A), noise(16)

    def kernel(team):
        if team[0] == failing:
            raise KeyError(failing)
        relaxation.multiply(team, A._slabs, A.upper, A.diagonal, x, x.copy())

    with using_threads(2), pytest.raises(KeyError):
        in_step(kernel, 4)


def test_fewer_threads_than_slabs_give_the_same_digits(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    with using_threads(3):
        A = Symmetric.of(long_band(900))
    results = []
    for count in 1, 2, 3:
        x, b = noise((2, len(A)))
        with using_threads(count):
            results.append([A @ x, A.relax(1 / A.diagonal, x, b, [1.2, 2.0]), x])
    assert_array_equal(results[1:], results[:2])


def test_a_free_thread_takes_the_lanes_of_a_late_one(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    matrix, x, y = long_band(900), noise(900), np.full(900, np.nan)
    done_early = []

    def kernel(team):
        if team[0] == 1:
            deadline = time.monotonic() + 60
            while not team[2][ARRIVALS] and time.monotonic() < deadline:
                time.sleep(0.01)
            done_early.extend(np.flatnonzero(np.isfinite(y)))
        relaxation.multiply(team, A._slabs, A.upper, A.diagonal, x, y)

    with using_threads(2):
        A = Symmetric.of(matrix)
        in_step(kernel, 4)
        assert_array_equal(y, A @ x)
    assert np.diff(A._slabs[-1]).all()  # two rooms and two spares
    assert done_early == sorted(rows_of(A._slabs[-1]))
    assert_allclose(y, matrix @ x, atol=1e-12)


def test_a_coupling_that_the_sample_misses_changes_the_slabs(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(slabs, "SAMPLE", 10)
    dense, same = long_band(900).toarray(), np.arange(900, dtype=np.uint32)
    dense[301, 601] = dense[601, 301] = 1.0
    with using_threads(2):
        guess, A = slabs.first_try(as_csr(dense), same, same, 0), Symmetric.of(as_csr(dense))
    assert guess is not None
    assert not np.array_equal(guess, A._slabs)
    assert_independent(A)
    assert_array_equal(A.toarray(), dense)


def test_waits_end_though_nobody_answers():
    counts = np.array([2, 1])
    waiting.until_finished(counts)
    assert list(counts) == [2, 1]
    waiting.until_posted(counts)
    assert list(counts) == [2, 2]


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize(("kind", "n"), [("tri", 30), ("tet", 8)])
@pytest.mark.parametrize("order", ["breadth first", "given", "random"])
def test_no_two_threads_write_to_one_row(order, kind, n, count, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    problem = model_problem(mesh=kind, n=n)
    D = problem.D[:, problem.coordinates[:, 0] > 0]  # the edges in this wall lose both nodes
    numbering = (breadth_first_order if order == "breadth first" else callers_order)(D)
    old = numbering.edges
    if order == "random":
        np.random.default_rng(0).shuffle(old)
    with using_threads(count):
        A = Symmetric(problem.A, old, inverse_permutation(old), 0.0 * old, numbering.loose)
    assert abs(A.tocsr() - problem.A[old][:, old]).max() < 1e-12
    assert_independent(A)
    if order == "breadth first" and count == 2:
        assert np.diff(A._slabs[-2:, ::2]).all()


def assert_independent(A):
    assert sorted(rows_of(A._slabs)) == list(range(len(A)))
    U = from_arrays(A.upper, (len(A), len(A)))
    for phase in A._slabs:
        written = [{*rows, *U[rows].indices} for rows in map(rows_of, phase)]
        assert not any(one & other for one, other in combinations(written, 2))


@pytest.mark.parametrize("count", [2, 3])
def test_a_wide_band_is_one_slab(count, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    with using_threads(count):
        assert Symmetric.of(ragged_band(600))._slabs.tolist() == [[[0, 600]]]


@pytest.mark.parametrize("seed", range(30))
def test_any_pattern_gets_independent_slabs(seed, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(slabs, "SAMPLE", 1000 if seed % 2 else 2)
    rng = np.random.default_rng(seed)
    size, loose = rng.integers([20, 0], [200, 3]).tolist()
    gaps = abs(np.subtract.outer(range(size), range(size)))
    pattern = (gaps <= size * rng.random() ** 2) & (rng.random(gaps.shape) < rng.random() ** 2)
    pattern[size - loose :] = True
    dense, same = 1.0 * (pattern | pattern.T | (gaps == 0)), np.arange(size, dtype=np.uint32)
    with using_threads(2 + seed % 3):
        A = Symmetric(as_csr(dense), same, same, np.zeros(size), loose)
        assert_allclose(A @ noise(size), dense @ noise(size), atol=1e-12)
    assert_independent(A)


@pytest.mark.parametrize("count", [2, 4])
def test_threads_share_a_thin_level_evenly(count, monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 1)
    size = 600
    widest_band = size // (3 * count)
    gaps = abs(np.subtract.outer(range(size), range(size)))
    with using_threads(count):
        A = Symmetric.of(as_csr(1.0 * (gaps <= widest_band)))
    entries = np.diff(A.upper[0][A._slabs]).sum(axis=2)
    assert entries.sum() / entries.max(axis=1).sum() > 0.9 * count


def test_several_callers_share_one_hierarchy():
    problem = model_problem(mesh="tet", n=16)
    ml = emin_solver(problem.A, problem.D, threads=2)
    sides = [compatible(problem.A, seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(list(pool.map(ml.solve, sides)), [ml.solve(b) for b in sides])


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_child_has_workers_of_its_own_and_both_exit():
    code = """
import os
from hcurl_emin._parallel.threads import side_by_side, using_threads
with using_threads(2):
    side_by_side([int, int])
    if os.fork():
        os.wait()
    print(side_by_side([os.getpid] * 2) == [os.getpid()] * 2)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stdout.split()) == (0, ["True", "True"])
