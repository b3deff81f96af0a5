"""The effect of one setting, measured on pairs of runs that differ in nothing else."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hcurl_emin.lab.tables.likeness import Likeness, Setting, converged
from hcurl_emin.lab.tables.metrics import is_noisy, measured
from hcurl_emin.lab.tables.settings import owners_of

# Not 95%, since a sweep compares several values and one of them would pass by chance too often.
CONFIDENCE = 0.99
# Fewer pairs than this say nothing about the noise.
FEWEST_PAIRS = 3


def compare(
    runs: pd.DataFrame, setting: str, baseline: Any = None, metric: str = "cg_iterations"
) -> pd.DataFrame:
    """Compare the values of one setting, like with like.

    A pair is a run at some value and a run at the baseline that agree in every other setting.
    Repeats count as one run, with their median. Runs of two solvers, problems or components are
    paired although each brings settings of its own: those that were swept for both must agree,
    and the others are held at their default.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.
    setting : str
        The column whose values are compared.
    baseline : optional
        The value to divide by. By default it is the one with the most pairs.
    metric : str
        The column that is measured, such as "total_seconds".

    Returns
    -------
    pandas.DataFrame
        A row for each value of the setting, with these columns.

        - `ratio`: the geometric mean over the pairs of the metric divided by the baseline's.
        - `spread`: the geometric standard deviation of the pairs' ratios.
        - `low`, `high`: the least and the greatest of them.
        - `pairs`: the number of pairs in which both runs converged. Only these give ratios.
        - `failed`, `baseline_failed`: the pairs in which that side did not converge.
        - `noise`: for a time or memory, the factor that chance explains at 99% confidence. It
          comes from the repeats, or without repeats from the spread of three or more pairs.
        - `verdict`: "lower" or "higher" for a real difference. Otherwise it is "same", "within
          one iteration" (on average, which is the count's resolution), "within noise", "noise
          unknown", "no pairs" or "baseline".
        - `held`: those of this value's own settings that were held in order to pair it.

    Raises
    ------
    ValueError
        If a column or the baseline is not in the table.

    Examples
    --------
    The easy mesh was run only at omega = 0.5, so it says nothing about omega.

    >>> runs = pd.DataFrame({
    ...     "mesh": ["tet", "tet", "quad"], "omega": [0.5, 0.9, 0.5], "cg_iterations": [12, 15, 6]
    ... })
    >>> compare(runs, "omega", baseline=0.5)[["ratio", "pairs"]].reset_index()
       omega  ratio  pairs
    0    0.5   1.00      1
    1    0.9   1.25      1
    """
    likeness = Likeness(runs, also=[setting])
    compared = likeness.settings[setting]
    cases = _cases(runs, likeness.groups([setting]), compared.codes, metric)
    base = _busiest(cases, compared) if baseline is None else _code(baseline, setting, compared)
    sides = {code: side.set_index("group") for code, side in cases.groupby("code")}
    partnered = cases.loc[cases["code"] != base, "group"]
    rows = {}
    for code, side in sides.items():
        side = side[side.index.isin(partnered)] if code == base else side
        pairs = side.join(sides[base].add_suffix("_base"), how="inner")
        if compared.values[code] is not None or len(pairs):
            rows[code] = _statistics(pairs, metric, code == base)
            rows[code]["held"] = _held(likeness, setting, code, pairs["row"].to_numpy())
    index = pd.Index([compared.values[code] for code in rows], name=setting)
    return pd.DataFrame(list(rows.values()), index)


def noise_quantile(degrees_of_freedom: Any) -> Any:
    """Return the number of standard errors that chance explains, by Student's t."""
    return stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2)


def _cases(runs: pd.DataFrame, groups: np.ndarray, codes: np.ndarray, metric: str) -> pd.DataFrame:
    """A row for each setting that was run, in which its repeats are summed up."""
    values, ok = measured(runs, metric), converged(runs)
    values = np.where(ok & (values > 0), values, np.nan)
    table = pd.DataFrame(
        {"group": groups, "code": codes, "value": values, "log": np.log(values), "failed": ~ok}
    )
    return (
        table.reset_index(names="row")
        .groupby(["code", "group"], as_index=False)
        .agg(
            row=("row", "first"),
            value=("value", "median"),
            repeats=("value", "count"),
            variance=("log", "var"),
            failed=("failed", "any"),
        )
    )


def _busiest(cases: pd.DataFrame, setting: Setting) -> int:
    others = cases.groupby("group")["code"].transform("size") - 1
    pairs, sizes = others.groupby(cases["code"]).sum(), cases["code"].value_counts()
    defaults = set(setting.codes[setting.is_default])
    return max(pairs.index, key=lambda code: (pairs[code], code in defaults, sizes[code]))


def _code(baseline: Any, name: str, setting: Setting) -> int:
    if baseline in setting.values:
        return setting.values.index(baseline)
    for code, value in enumerate(setting.values):
        numbers = isinstance(value, Real) and isinstance(baseline, Real)
        if numbers and math.isclose(value, baseline):
            return code
    raise ValueError(
        f"No run has {name}={baseline!r}. Choose a baseline from: {', '.join(setting.texts)}."
    )


def _statistics(pairs: pd.DataFrame, metric: str, is_baseline: bool) -> dict[str, Any]:
    whole = pairs.dropna(subset=["value", "value_base"])
    ratios = whole["value"] / whole["value_base"]
    logs = np.log(ratios)
    mean = 0.0 if is_baseline else logs.mean()
    noise = _noise(whole, logs) if is_noisy(metric) and not is_baseline else np.nan
    return {
        "ratio": np.exp(mean),
        "spread": np.exp(logs.std()) if len(logs) != 1 else 1.0,
        "low": ratios.min(),
        "high": ratios.max(),
        "pairs": len(whole),
        "failed": int(pairs["failed"].sum()),
        "baseline_failed": int(pairs["failed_base"].sum()),
        "noise": np.exp(noise),
        "verdict": "baseline" if is_baseline else _verdict(whole, mean, noise, metric),
    }


def _noise(pairs: pd.DataFrame, logs: pd.Series) -> float:
    """Half the width of the confidence interval of the mean of the logarithms."""
    repeats = np.concatenate([pairs["repeats"], pairs["repeats_base"]])
    variances = np.nan_to_num(np.concatenate([pairs["variance"], pairs["variance_base"]]))
    if (freedom := (repeats - 1).sum()) >= max(len(pairs) - 1, 1):
        # The median of three or more varies up to π/2 times as much as their mean.
        shares = np.where(repeats > 2, np.pi / 2, 1) / repeats
        variance = variances @ (repeats - 1) / freedom
        return noise_quantile(freedom) * np.sqrt(variance * shares.sum()) / len(pairs)
    if len(pairs) >= FEWEST_PAIRS:
        return noise_quantile(len(pairs) - 1) * logs.sem()
    return np.nan


def _verdict(pairs: pd.DataFrame, mean: float, noise: float, metric: str) -> str:
    if pairs.empty:
        return "no pairs"
    if is_noisy(metric) and not abs(mean) > noise:
        return "noise unknown" if np.isnan(noise) else "within noise"
    if abs(mean) < 1e-12:
        return "same"
    if metric == "cg_iterations" and (pairs["value"] - pairs["value_base"]).abs().mean() <= 1:
        return "within one iteration"
    return "lower" if mean < 0 else "higher"


def _held(likeness: Likeness, setting: str, code: int, paired: np.ndarray) -> str:
    """The value's own settings that are constant in its pairs, but were swept or changed."""
    of_value, names = likeness.settings[setting].codes == code, []
    for name, own in likeness.settings.items():
        is_own = setting in owners_of(name, likeness.asked.columns)
        changed = len(set(own.codes[of_value])) > 1 or own.is_custom[paired].any()
        if is_own and changed and len(set(own.codes[paired])) == 1:
            names.append(name)
    return likeness.label(paired[0], names) if names else ""
