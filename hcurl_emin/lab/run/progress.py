"""A line for each finished run, with the time that the rest will take."""

from hcurl_emin.lab.run.store import Record

# A shorter wait needs no forecast.
SECONDS_WORTH_TELLING = 5.0


def progress_line(
    done: int, total: int, label: str, record: Record, resumed: bool, left: str = ""
) -> str:
    """Say how one run of a sweep went. `left` is what `time_left` wrote."""
    results = record["results"]
    if results["status"] == "error":
        outcome = f"error: {results['message']}"
    else:
        outcome = f"{results['status']}, {results['cg_iterations']} iterations"
        outcome += f", {results['total_seconds']:.2f} s"
    return f"[{done}/{total}] {label}: {outcome}{' (stored)' if resumed else ''}{left}"


def seconds_left(elapsed: float, fresh: int, remaining: int) -> float:
    """Forecast from the mean time of the `fresh` runs, which were not found stored."""
    return elapsed / fresh * remaining if fresh else 0.0


def time_left(seconds: float) -> str:
    """Write a forecast for the end of a line of progress.

    Examples
    --------
    >>> [time_left(seconds) for seconds in (1, 42, 600, 9000)]
    ['', '; about 42 s left', '; about 10 min left', '; about 2.5 h left']
    """
    if seconds < SECONDS_WORTH_TELLING:
        return ""
    if seconds < 100:
        return f"; about {seconds:.0f} s left"
    minutes = seconds / 60
    return (
        f"; about {minutes:.0f} min left" if minutes < 100 else f"; about {minutes / 60:.1f} h left"
    )
