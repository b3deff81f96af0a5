"""The command `hcurl-emin-tune`."""

import argparse
import re
import sys
from typing import Any

from hydra.core.override_parser.types import IntervalSweep

from hcurl_emin.lab.cli import short_errors
from hcurl_emin.lab.config import overrides
from hcurl_emin.lab.config.composition import FACTORIES
from hcurl_emin.lab.run import meters
from hcurl_emin.lab.tuning.search import METRIC, REPEATS, TRIALS, tune
from hcurl_emin.lab.tuning.space import Between
from hcurl_emin.validation import SettingError

EXAMPLE = "hcurl-emin-tune omega=0.1:1.2 drop_tol=0.001:0.1:log solver.cycle=V,W mesh=tet,hex"

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER}):({_NUMBER})(:log)?")


@short_errors()
def main() -> None:
    """Tune what the command line asks for, and print the report."""
    parser = argparse.ArgumentParser(
        description="Search for the solver's best settings, and check them against the default.",
        epilog=f"Example: {EXAMPLE}",
    )
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="key=value",
        help="the keys of hcurl-emin. One of the solver is tuned if it has a range, low:high or "
        "low:high:log, or several values. Several values of another key make the set of problems.",
    )
    default = " (default: %(default)s)"
    parser.add_argument("--metric", default=METRIC, help="the column to minimize" + default)
    parser.add_argument("--trials", type=int, default=TRIALS, help="the most to try" + default)
    parser.add_argument("--seconds", type=float, help="about the longest that it may take")
    parser.add_argument("--repeats", type=int, default=REPEATS, help="of the winner" + default)
    parser.add_argument("--config-dir", help="a folder with configs of your own")
    options = vars(parser.parse_intermixed_args())
    grid = dict(map(_setting, options.pop("settings")))
    meters.announce_compiling()
    try:
        found = tune(grid, **options)
    except ImportError as error:
        sys.exit(f"Error: {error}")
    print(f"\n{found}")
    if found.comparison.at["best", "failed"]:
        sys.exit("No setting that was tried converges on every problem.")


def _setting(argument: str) -> tuple[str, Any]:
    """The key, and its range or the list of its values."""
    key, equals, text = argument.lstrip("+").partition("=")
    if not equals:
        raise SettingError(f"{argument} is not key=value. An example: {EXAMPLE}")
    if key != "name" and (ends := _RANGE.fullmatch(text)):
        return key, Between(float(ends[1]), float(ends[2]), bool(ends[3]))
    override = overrides.parsed(overrides.prepared(key, text))
    if isinstance(span := override.value(), IntervalSweep):
        return key, Between(span.start, span.end, "log" in span.tags)  # type: ignore[arg-type]
    values = overrides.values_of(override)
    return key, overrides.restored(values) if key.split(".")[0] in FACTORIES else values
