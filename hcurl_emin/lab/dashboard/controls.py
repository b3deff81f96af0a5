"""The menus above the charts, and the selections that link them."""

import altair as alt

from hcurl_emin.lab.dashboard.data import METRICS, Runs, Setting
from hcurl_emin.lab.tables.settings import RUN_SETTINGS

ALL = -1
MOST_COLOURS = 10


def menus(runs: Runs) -> list[alt.Parameter]:
    settings = runs.settings
    few = [s for s in settings if len(s.values) <= MOST_COLOURS] or settings
    preferred = [
        s
        for name in ("solver", "folder", "experiment", "problem", "mesh")
        for s in few
        if s.name == name
    ]
    by_size = sorted(
        settings, key=lambda s: (s.name in RUN_SETTINGS, not s.numeric, -len(s.values))
    )
    metric = alt.binding_select(options=list(METRICS), labels=list(METRICS.values()), name="Metric")
    return [
        alt.param("metric", value="cg_iterations", bind=metric),
        _setting_menu("compare", "Compare by", settings, (preferred or few)[0]),
        _setting_menu("across", "Heat map columns", settings, by_size[0]),
        _setting_menu("down", "Heat map rows", settings, by_size[min(1, len(by_size) - 1)]),
        alt.param("page", value=1, bind=alt.binding(input="number", name="Table page")),
        *(_filter_menu(setting) for setting in settings),
    ]


def filter_expression(runs: Runs) -> str:
    """Filters compare ranks, so that no text of a user's enters an expression."""
    return " && ".join(
        f"(only_{s.field} == {ALL} || datum.r{s.field[1:]} == only_{s.field})"
        for s in runs.settings
    )


def _setting_menu(name: str, title: str, settings: list[Setting], first: Setting) -> alt.Parameter:
    menu = alt.binding_select(
        options=list(range(len(settings))), labels=[s.name for s in settings], name=title
    )
    return alt.param(name, value=settings.index(first), bind=menu)


def _filter_menu(setting: Setting) -> alt.Parameter:
    options, labels = [ALL, *range(len(setting.values))], ["all", *setting.values]
    menu = alt.binding_select(options=options, labels=labels, name=f"Only {setting.name}")
    return alt.param(f"only_{setting.field}", value=ALL, bind=menu)
