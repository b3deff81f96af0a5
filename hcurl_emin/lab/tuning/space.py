"""Which settings are tuned over which values, and on which problems."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

from hcurl_emin.lab.config.composition import Composer, check_key
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.config.keys import UnknownKey
from hcurl_emin.lab.run.api import axes_of, points_of
from hcurl_emin.lab.tables.settings import is_method_setting
from hcurl_emin.validation import SettingError

# A trial's numbers are rounded to this many digits, so that a user can type them.
DIGITS = 3


@dataclass(frozen=True)
class Between:
    """A range to search, with both its ends. A setting that counts something stays whole.

    Parameters
    ----------
    low, high : float
    log : bool
        Whether to search on a logarithmic scale.
    """

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        if not (isfinite(self.high - self.low) and self.low < self.high):
            raise SettingError(f"A range must run upwards, not from {self.low} to {self.high}.")
        if self.log and self.low <= 0:
            raise SettingError(f"A logarithmic range must start above 0, not at {self.low}.")


class Space:
    """The keys of a tuning, sorted into those that are searched and those that make its cases.

    Attributes
    ----------
    tuned : dict
        For each key that is searched, a `Between` or a list of values.
    cases : list of dict
        The other settings, for each problem of the set.
    """

    def __init__(self, given: Mapping[str, Any], composer: Composer) -> None:
        self._composer, self.tuned = composer, dict[str, Any]()
        axes = axes_of(given, composer)
        for key, values in axes.items():
            check_key(key)
            is_range = any(isinstance(value, Between) for value in values)
            of_solver = is_method_setting(key.replace("/", "."))
            if not values or (is_range and len(values) > 1):
                raise SettingError(f"{key} needs either one range or a list of values.")
            if is_range and not of_solver:
                raise SettingError(
                    f"{key} is no setting of the solver, so it cannot be tuned. "
                    "List values of it, and they become the set of problems."
                )
            if of_solver and (is_range or len(values) > 1):
                self.tuned[key] = values[0] if is_range else values
        if not self.tuned:
            raise SettingError(
                "There is nothing to tune. Give a setting of the solver a range, as in "
                "omega=0.1:1.2, or several values, as in solver.cycle=V,W."
            )
        self.cases = points_of({k: values for k, values in axes.items() if k not in self.tuned})
        self._whole = {key for key in self.tuned if self._counts(key)}

    def job(self, settings: Mapping[str, Any]) -> Job:
        """Make the job of these settings on the first problem."""
        return Job.of(*self._composer({**self.cases[0], **settings}))

    def every_point(self, most: int) -> list[dict[str, int]]:
        """List Optuna's parameters for all combinations, if there are at most so many."""
        axes, count = {}, 1
        for key, values in self.tuned.items():
            if isinstance(values, list):
                axes[key] = range(len(values))
            elif key in self._whole:
                axes[key] = range(int(values.low), int(values.high) + 1)
            else:
                return []
            count *= len(axes[key])
        return points_of({k: list(v) for k, v in axes.items()}) if count <= most else []

    def suggested(self, trial: Any) -> dict[str, Any]:
        """Draw the settings of an Optuna trial."""
        settings = {}
        for key, values in self.tuned.items():
            if isinstance(values, list):
                settings[key] = values[trial.suggest_categorical(key, list(range(len(values))))]
            elif key in self._whole:
                low, high = int(values.low), int(values.high)
                settings[key] = trial.suggest_int(key, low, high, log=values.log)
            else:
                value = trial.suggest_float(key, values.low, values.high, log=values.log)
                settings[key] = min(max(float(f"{value:.{DIGITS}g}"), values.low), values.high)
        return self._applying(settings)

    def _applying(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Less the tuned keys that the drawn solver or component does not have."""
        try:
            ignored = self.job(settings).ignored
        except UnknownKey as error:
            if error.key not in settings:
                raise
            return self._applying({k: v for k, v in settings.items() if k != error.key})
        except SettingError:  # its run will say so
            return settings
        return {key: value for key, value in settings.items() if key not in ignored}

    def _counts(self, key: str) -> bool:
        """Whether a key takes whole numbers. One that no trial could read raises an error."""
        values = self.tuned[key]
        tried = values if isinstance(values, list) else [1.0 * values.high, 1.0 * values.low]
        short = key.removeprefix("solver.")  # the column of solver.iterations
        names = {
            other: choices
            for other, choices in self.tuned.items()
            if other != key
            and isinstance(choices, list)
            and not isinstance(choices[0], int | float)
        }
        error: Exception = SettingError(f"{key} has no effect on this solver, so it is not tuned.")
        # Another tuned key may choose the component that has this field.
        for owner in [{}, *({other: name} for other in names for name in names[other])]:
            try:
                job, *_ = (self.job(owner | {key: value}) for value in tried)
            except UnknownKey as unknown:
                if unknown.key != key:
                    continue
                error = unknown
            else:
                if key not in job.ignored:
                    return isinstance(job.settings.get(key, job.settings.get(short)), int)
        raise error
