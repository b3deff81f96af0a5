"""Which runs are alike. Every table, plot and page asks here before it joins or pools runs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hcurl_emin.lab.tables.settings import asked_settings, defaults_of, group_of, owners_of

NOT_SET = "–"
USUAL = -1
LABELS = ("experiment", "repeat")


@dataclass(frozen=True)
class Setting:
    """One setting across a table of runs.

    Attributes
    ----------
    values, texts : list
        The values that it takes, in order and with None last, and how to write each.
    codes : numpy.ndarray
        For each run, the place of its value in `values`.
    relative : numpy.ndarray
        The same, but USUAL where the run has the usual value of its own solver, problem or
        component, or where that has no such setting. Runs of two solvers are alike by these.
    is_default, is_custom : numpy.ndarray
        For each run, whether the value is known to be the default, or known not to be.
    """

    values: list[Any]
    texts: list[str]
    codes: np.ndarray
    relative: np.ndarray
    is_default: np.ndarray
    is_custom: np.ndarray

    @property
    def is_numeric(self) -> bool:
        """Whether the values can lie along an axis."""
        return all(_is_number(value) for value in self.values if value is not None)

    @property
    def is_set(self) -> np.ndarray:
        """For each run, whether it has a value."""
        return np.array([value is not None for value in self.values])[self.codes]


class Likeness:
    """The settings that vary in a table of runs, and the groups of like runs that follow.

    Runs are addressed by their position in the table. `also` names further columns that are to
    tell runs apart, such as the one by which a plot is coloured.
    """

    def __init__(self, runs: pd.DataFrame, also: Iterable[str | None] = ()) -> None:
        runs, wanted = runs.reset_index(drop=True), [name for name in also if name]
        require_columns(runs, wanted)
        asked = asked_settings(runs, wanted)
        # A folder is a label, unless it holds the same runs as another, as before and after a
        # change of the code. So is a tolerance that may have come from a rule.
        for name in ("folder", *["rtol"] * ("rtol_rule" not in runs)):
            if name in asked and name not in wanted and not _tells_apart(name, asked):
                del asked[name]
        asked = asked.drop(columns=[n for n in LABELS if n in asked and n not in wanted])
        for name in wanted:
            if name not in asked:
                asked[name] = runs[name].astype(object)
        self.asked, self.size = asked, len(runs)
        self.settings = {
            name: _setting(name, asked)
            for name in asked
            if name in wanted or asked[name].nunique(dropna=False) > 1
        }

    def groups(self, apart_from: Collection[str | None] = ()) -> np.ndarray:
        """Number the runs so that those which differ only in `apart_from` share a number."""
        return self.groups_by([name for name in self.settings if name not in apart_from])

    def groups_by(self, names: Iterable[str]) -> np.ndarray:
        """Number the runs so that those which agree in `names` share a number."""
        keys = [np.zeros(self.size, int), *(self.settings[name].relative for name in names)]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    def varying(self, rows: Any = slice(None)) -> list[str]:
        """List the settings in which runs differ, but for those that come with their solver."""
        return [
            name
            for name, s in self.settings.items()
            if len(set(s.relative[rows])) > 1
            or (s.is_custom[rows].any() and len(set(s.codes[rows][s.is_set[rows]])) > 1)
        ]

    def label(self, row: int, names: Iterable[str]) -> str:
        """Write those of the named settings that a run has, as "mesh=tet, n=28"."""
        texts = {name: self.text(row, name) for name in names}
        return ", ".join(f"{name}={text}" for name, text in texts.items() if text != NOT_SET)

    def text(self, row: int, name: str) -> str:
        """Write one setting of one run."""
        return self.settings[name].texts[self.settings[name].codes[row]]

    def held(self, rows: Any, among: Any = slice(None)) -> str:
        """Write the settings that have one value in `rows`, though they vary `among` others."""
        rows, varying, parts = np.arange(self.size)[rows], self.varying(rows), []
        for name in self.varying(among):
            having = rows[self.settings[name].is_set[rows]]
            if name not in varying and len(having):
                texts = sorted({self.text(row, name) for row in having})
                parts.append(f"{name}={texts[0] if len(texts) == 1 else 'its default'}")
        return ", ".join(parts)


def require_columns(runs: pd.DataFrame, names: Iterable[str]) -> None:
    """Raise a ValueError that suggests a column if the table is empty or lacks one."""
    if runs.empty:
        raise ValueError("There are no runs in this table.")
    for name in names:
        if name not in runs:
            columns = [str(column) for column in runs]
            near = [c for c in columns if c.endswith((f".{name}", f"_{name}"))]
            near = near or get_close_matches(str(name), columns, 1)
            hint = f"Did you mean {near[0]}?" if near else f"They have: {', '.join(columns)}."
            raise ValueError(f"The runs have no column {name!r}. {hint}")


def converged(runs: pd.DataFrame) -> np.ndarray:
    """Say for each run whether it converged."""
    if "status" not in runs:
        return np.ones(len(runs), bool)
    return (runs["status"] == "converged").to_numpy(bool)


def _tells_apart(name: str, asked: pd.DataFrame) -> bool:
    return asked.drop(columns=name).duplicated().sum() > asked.duplicated().sum()


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _setting(name: str, asked: pd.DataFrame) -> Setting:
    column = [None if pd.isna(value) else value for value in asked[name]]
    values = sorted(
        set(column), key=lambda v: (v is None, not _is_number(v), v if _is_number(v) else str(v))
    )
    places = {value: place for place, value in enumerate(values)}
    codes = np.array([places[value] for value in column])
    defaults = defaults_of(name, asked)
    known = (defaults.notna() & asked[name].notna()).to_numpy()
    is_default = known & (defaults == asked[name]).to_numpy()
    relative = np.where(_is_usual(name, asked, codes, is_default), USUAL, codes)
    return Setting(values, _texts(values), codes, relative, is_default, known & ~is_default)


def _texts(values: list[Any]) -> list[str]:
    """As few digits as keep the values apart."""
    for digits in (4, 8, 17):
        texts = [_text(value, digits) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def _text(value: Any, digits: int) -> str:
    if not _is_number(value):
        return NOT_SET if value is None or value == "" else str(value)
    whole = float(value).is_integer() and abs(value) < 1e6
    return str(int(value)) if whole else f"{value:.{digits}g}"


def _is_usual(name: str, asked: pd.DataFrame, codes: np.ndarray, default: np.ndarray) -> np.ndarray:
    """Mark the one value that stands for each owner when it is compared with another owner."""
    if not (columns := owners_of(name, asked.columns)):
        return np.zeros(len(asked), bool)
    owners, is_set = _numbered(asked, columns), asked[name].notna().to_numpy()
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    for owner, code in zip(owners[is_set], codes[is_set], strict=True):
        counts[owner][code] += 1
    usual = _usual_codes(counts, dict(zip(owners[default], codes[default], strict=True)))
    # A setting may also be missing because a component has taken the place of what read it.
    components = {o for other in asked if group_of(other) for o in owners_of(other, asked.columns)}
    kinds = _numbered(asked, sorted(c for c in components - {name} if c.startswith(columns[0])))
    lacking = ~np.isin(kinds, kinds[is_set])
    return lacking | (codes == np.array([usual.get(owner, USUAL) for owner in owners]))


def _usual_codes(counts: dict[int, Counter[int]], defaults: dict[int, int]) -> dict[int, int]:
    """Owners that ran the same values meet at those. Otherwise each keeps to its own default."""
    if not counts:
        return {}
    widest = max(counts, key=lambda owner: (len(counts[owner]), counts[owner].total()))
    overall = sum(counts.values(), Counter())
    common = defaults.get(widest, max(sorted(counts[widest]), key=overall.__getitem__))
    usual = defaults | {owner: common for owner in counts if common in counts[owner]}
    swept = {code for owner in usual for code in counts[owner] if code != usual[owner]}
    for owner in counts.keys() - usual.keys():
        if not swept & counts[owner].keys():
            usual[owner] = counts[owner].most_common(1)[0][0]
    return usual


def _numbered(asked: pd.DataFrame, columns: list[str]) -> np.ndarray:
    return asked.groupby(columns, dropna=False, sort=False).ngroup().to_numpy()
