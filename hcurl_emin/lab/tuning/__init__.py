"""The search for the best settings, with Optuna. Its trials are ordinary rows."""

from hcurl_emin.lab.tuning.report import Tuning
from hcurl_emin.lab.tuning.search import tune
from hcurl_emin.lab.tuning.space import Between

__all__ = ["Between", "Tuning", "tune"]
