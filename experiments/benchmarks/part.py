"""What a part of the benchmark is, and the words that headlines share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from benchmarks.measuring import Row


@dataclass(frozen=True)
class Part:
    """A part of the benchmark.

    Attributes
    ----------
    cases : sequence of str
        What it measures, by name.
    rows : callable
        From a case, the number of repeats and whether to take small sizes, to rows of its table.
    headline : callable
        From the table to the figures that sum it up.
    repeats : int
        How often it repeats each measurement, unless told.
    """

    cases: Sequence[str]
    rows: Callable[[str, int, bool], Iterator[Row]]
    headline: Callable[[pd.DataFrame], str]
    repeats: int = 1


def extreme(table: pd.DataFrame, column: str, least: bool = False) -> str:
    """The largest or the least value of a column, and its case."""
    values = table[column].dropna()
    if values.empty:
        return "not known"
    place = values.idxmin() if least else values.idxmax()
    return f"{values[place]:.3g} ({table.loc[place, 'case']})"


def misses(table: pd.DataFrame, column: str = "converged") -> str:
    """The cases that did not converge."""
    return ", ".join(table["case"][~table[column]]) or "none"
