"""The search, and the check of its winner against the default."""

import math
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any

import pandas as pd

from hcurl_emin.lab.config.composition import Composer
from hcurl_emin.lab.run import runner
from hcurl_emin.lab.run.progress import seconds_left, time_left
from hcurl_emin.lab.run.store import Record
from hcurl_emin.lab.run.sweeps import run_or_resume
from hcurl_emin.lab.tables.comparison import compare, is_noisy
from hcurl_emin.lab.tables.results import runs_table
from hcurl_emin.lab.tuning.report import Tuning, label, python_call
from hcurl_emin.lab.tuning.space import Space
from hcurl_emin.validation import SettingError, positive, whole_number

METRIC, TRIALS, REPEATS = "total_seconds", 40, 5
# A score is a mean logarithm, so one case that fails outweighs any gain on the others.
FAILURE = 1000.0


def tune(
    grid: Mapping[str, Any] | None = None,
    /,
    *,
    metric: str = METRIC,
    trials: int = TRIALS,
    seconds: float | None = None,
    repeats: int = REPEATS,
    progress: bool = True,
    config_dir: str | Path | None = None,
    **more: Any,
) -> Tuning:
    """Search for the settings of the solver that do best on a problem or a set of problems.

    Every run is stored as a row, and the search is seeded. So the same call again finds its
    trials stored, and goes on from where it stopped. It needs the extra `tune`.

    Parameters
    ----------
    grid : mapping, optional
        The keys of `sweep`. A key of the solver is tuned if it has a `Between` or a list. Lists
        of other keys make the set of problems.
    metric : str
        The column whose geometric mean over the problems is minimized.
    trials : int
        The most settings to try, beside the default.
    seconds : float, optional
        The search stops early enough for the repeats to end within about this time.
    repeats : int
        How often the winner and the default are then run again on each problem.
    progress : bool
        Whether to print a line for each trial, with the time that is left.
    config_dir : path, optional
        A folder with configs of your own.
    **more
        The keys without a dot. `name` is "tuning" unless it is given.

    Returns
    -------
    Tuning
        The best settings, how they compare with the default, and the Python call.

    Examples
    --------
    >>> from hcurl_emin.lab.tuning import Between
    >>> grid = {"solver.smoother": "chebyshev", "solver.smoother.degree": Between(1, 5)}
    >>> found = tune(grid, n=6, metric="cg_iterations", results_dir=None, progress=False)
    >>> found.best, found.is_confirmed
    ({'solver.smoother.degree': 5}, True)
    """
    trials, repeats = whole_number("trials", trials, 1), whole_number("repeats", repeats, 1)
    budget = math.inf if seconds is None else positive("seconds", seconds)
    study, composer = _study(), Composer(config_dir)
    space = Space({"name": "tuning", **(grid or {}), **more}, composer)
    if points := space.every_point(trials):
        trials = len(points)
        for point in points:
            study.enqueue_trial(point)
    # Problems that are kept would count towards each other's memory.
    with runner.keeping_problems(1 if "memory" in metric else len(space.cases)):
        rounds = _Rounds(space, composer, metric, 1 + trials + 2 * repeats, budget, progress)
        rounds.check(rounds.run({}, "the default"))
        tried: list[dict[str, Any]] = []
        while len(tried) < trials:
            if tried and not rounds.has_time_for(1 + 2 * repeats):
                rounds.total = rounds.done + 2 * repeats
                break
            trial = study.ask()
            settings = space.suggested(trial)
            tried.append(settings)
            study.tell(trial, rounds.score(rounds.run(settings, label(settings))))
        best = tried[study.best_trial.number]
        comparison = _confirmation(rounds, best, repeats)
        job = space.job(best)
        call = python_call(job, list(runner.input_sources(job, runner.problem_of(job)[0])))
    return Tuning(best, call, metric, comparison, runs_table(list(rounds.records.values())))


class _Rounds:
    """Runs one setting on every problem of the set, and keeps the records and the time."""

    def __init__(
        self, space: Space, composer: Composer, metric: str, total: int, budget: float, say: bool
    ) -> None:
        self._space, self._composer, self._budget, self._say = space, composer, budget, say
        self.metric, self.total, self.done = metric, total, 0
        self.records: dict[str, Record] = {}
        self._start, self._fresh, self._fresh_seconds = perf_counter(), 0, 0.0

    def run(self, settings: dict[str, Any], title: str, repeat: int = 0) -> list[Record]:
        start, outcomes = perf_counter(), []
        for case in self._space.cases:
            config, choices = self._composer(case | settings)
            if repeat:
                config["repeat"] += repeat + max(c.get("repeat", 0) for c in self._space.cases)
                if not is_noisy(self.metric):  # only another right-hand side can change it
                    config["seed"] += config["repeat"]
            outcomes.append(run_or_resume(config, choices))
        records = [record for record, _ in outcomes]
        self.records |= {record["run_id"]: record for record in records}
        self.done += 1
        if not (is_stored := all(resumed for _, resumed in outcomes)):
            # Meshing and compiling happen once, and say nothing about the later rounds.
            once = ["compile_seconds", *["problem_seconds"] * (not self._fresh)]
            spent = sum(record["results"].get(name, 0) for record in records for name in once)
            self._fresh += 1
            self._fresh_seconds += max(perf_counter() - start - spent, 0.0)
        if self._say:
            left = min(self._forecast(self.total - self.done), self._budget - self._elapsed())
            outcome = self._outcome(records) + " (stored)" * is_stored + time_left(left)
            print(f"[{self.done}/{self.total}] {title}: {outcome}", flush=True)
        return records

    def check(self, defaults: list[Record]) -> None:
        """Refuse a search whose problem cannot be run, or whose metric is not there."""
        for results in (record["results"] for record in defaults):
            if results["status"] == "error":
                raise SettingError(f"The default could not be run: {results['message']}")
            numbers = [
                k for k, value in results.items() if type(value) is not bool and _is_size(value)
            ]
            if self.metric not in numbers:
                raise SettingError(
                    f"metric={self.metric} is no positive number in the rows. "
                    f"Choose from: {', '.join(numbers)}."
                )

    def score(self, records: list[Record]) -> float:
        """Of runs that fail, the one with the smaller residual is nearer to converging."""
        return fmean(
            math.log(results[self.metric])
            if self._counts(results)
            else FAILURE + math.log(min(results.get("relative_residual") or 1.0, 1.0))
            for results in (record["results"] for record in records)
        )

    def has_time_for(self, rounds: int) -> bool:
        return self._elapsed() + self._forecast(rounds) <= self._budget

    def _counts(self, results: dict[str, Any]) -> bool:
        return results["status"] == "converged" and _is_size(results.get(self.metric))

    def _outcome(self, records: list[Record]) -> str:
        failed = [record["results"] for record in records if not self._counts(record["results"])]
        if not failed:
            return f"{self.metric} {math.exp(self.score(records)):.4g}"
        status = failed[0]["status"]
        cause = {"error": failed[0]["message"], "converged": f"no {self.metric}"}.get(
            status, status
        )
        return f"{len(failed)} of {len(records)} failed ({cause})"

    def _elapsed(self) -> float:
        return perf_counter() - self._start

    def _forecast(self, rounds: int) -> float:
        return seconds_left(self._fresh_seconds, self._fresh, rounds)


def _is_size(value: Any) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf


def _confirmation(rounds: _Rounds, best: dict[str, Any], repeats: int) -> pd.DataFrame:
    """The winner was picked for its luck too, so only runs that had no part in that count."""
    rows, sides = [], [("default", {}), ("best", best)]
    for repeat in range(1, repeats + 1):
        for side, settings in sides[:: (-1) ** repeat]:  # so that a drift in speed hits both
            records = rounds.run(settings, f"repeat {repeat} of the {side}", repeat)
            rows += [
                {"side": side, "problem": f"case {case}", "seed": record["settings"]["seed"]}
                | {name: record["results"].get(name) for name in ("status", rounds.metric)}
                for case, record in enumerate(records)
            ]
    return compare(pd.DataFrame(rows), "side", baseline="default", metric=rounds.metric)


def _study() -> Any:
    try:
        optuna = import_module("optuna")
    except ImportError:
        raise ImportError("Tuning needs Optuna: pip install 'hcurl-emin[tune]'.") from None
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        return optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    finally:
        optuna.logging.set_verbosity(verbosity)
