"""The linked charts. A box drawn or a point clicked in the first row selects runs in all."""

import json
from typing import Any

import altair as alt

from hcurl_emin.lab.dashboard.controls import filter_expression, menus
from hcurl_emin.lab.dashboard.data import METRICS, NOT_SET, Runs, Setting

Layers = alt.LayerChart | alt.FacetChart

WIDTH, HEIGHT, PANELS_IN_A_ROW = 300, 200, 4
MOST_HISTORIES, ROWS_ON_A_PAGE, ROW_HEIGHT = 60, 15, 20
RED, GREY = "#c00000", "#555555"
# Tableau's colours without its red, which marks failure here.
COLOURS = [
    "#4c78a8",
    "#f58518",
    "#54a24b",
    "#b279a2",
    "#72b7b2",
    "#eeca3b",
    "#9d755d",
    "#ff9da6",
    "#bab0ac",
    "#17365d",
]

BOXES = ("box_iterations", "box_time", "box_cost")
CLICKS = tuple(f"click{name[3:]}" for name in BOXES)
SELECTED: Any = {"and": [{"param": name} for name in BOXES + CLICKS]}
CONVERGED = "datum.status == 'converged'"
METRIC_NAME = f"{json.dumps(METRICS)}[metric]"
TOOLTIP = [
    alt.Tooltip("label:N", title="run"),
    alt.Tooltip("status:N"),
    alt.Tooltip("edges:Q", format=","),
    *(alt.Tooltip(f"{name}:Q", title=title, format=".3~g") for name, title in METRICS.items()),
]


def dashboard_chart(runs: Runs) -> alt.VConcatChart:
    every = alt.Chart(alt.NamedData("runs")).transform_calculate(
        value="datum[metric]", group="datum['s' + compare]", group_rank="datum['r' + compare]"
    )
    base = every.transform_filter(filter_expression(runs))
    chosen = base.transform_filter(SELECTED)
    size = 70 if len(runs.rows) <= 100 else 22
    overview = [
        _scatter(base, 0, "edges", "cg_iterations", "Iterations against size", size),
        _scatter(base, 1, "edges", "total_seconds", "Time against size", size),
        _scatter(base, 2, "operator_complexity", "cost", "Cost against complexity", size),
    ]
    panel_width = (3 * WIDTH + 120) // max(min(len(runs.settings), PANELS_IN_A_ROW), 3) - 45
    panels = [_against(chosen, setting, panel_width, size) for setting in runs.settings]
    details: list[Layers | alt.Chart] = [_heat_map(chosen, runs), _histories(chosen)]
    chart = alt.vconcat(
        _counts(base, chosen) + _all_colours(every),
        alt.hconcat(*overview),
        *(
            alt.hconcat(*panels[k : k + PANELS_IN_A_ROW])
            for k in range(0, len(panels), PANELS_IN_A_ROW)
        ),
        alt.hconcat(*details),
        _table(chosen, min(len(runs.rows), ROWS_ON_A_PAGE)),
        spacing=28,
    )
    return (
        chart.add_params(*menus(runs))
        .configure_title(
            anchor="start", frame="group", fontSize=13, subtitleColor=GREY, subtitleFontSize=11
        )
        .configure_axis(
            gridColor="#eeeeee", labelFontSize=11, titleFontWeight="normal", labelLimit=110
        )
        .configure_legend(
            orient="top", labelFontSize=12, labelLimit=220, symbolOpacity=1, columns=8
        )
        .configure_view(stroke=None)
    )


def _colour() -> alt.Color:
    order = alt.EncodingSortField("group_rank", op="min")
    return alt.Color("group:N", title=None, sort=order, scale=alt.Scale(range=COLOURS))


def _all_colours(every: alt.Chart) -> alt.Chart:
    """Invisible. It keeps the legend filled whatever is shown: an empty one collapses the page."""
    groups = every.transform_aggregate(groupby=["group", "group_rank"], runs="count()")
    return groups.mark_circle(size=0, x=0, y=0, aria=False).encode(_colour())


def _counts(base: alt.Chart, chosen: alt.Chart) -> Layers:
    def line(source: alt.Chart, text: str, colour: str, x: int) -> alt.Chart:
        counted = source.transform_aggregate(runs="count()").transform_calculate(
            text=f"format(datum.runs, ',') + {text!r}"
        )
        return counted.mark_text(align="left", fontSize=14, color=colour, x=x, y=8).encode(
            text="text:N"
        )

    missed = base.transform_filter(f"!({CONVERGED}) && datum.status != 'error'")
    return alt.layer(
        line(base, " shown", "black", 0),
        line(chosen, " selected", "black", 130),
        line(missed, " not converged (red rings)", RED, 280),
        line(
            base.transform_filter("datum.status == 'error'"),
            " failed with an error (first in the table)",
            RED,
            520,
        ),
    ).properties(width=3 * WIDTH, height=12)


def _scatter(base: alt.Chart, place: int, x: str, y: str, title: str, size: int) -> Layers:
    titles = METRICS | {"edges": "edges", "cost": "setup + solve per edge, µs"}
    base = base.transform_filter(f"datum.{x} > 0 && datum.{y} > 0")
    on_log = alt.Scale(type="log", padding=14, nice=False)
    axes = (
        alt.X(
            f"{x}:Q",
            title=titles[x],
            scale=on_log,
            axis=alt.Axis(format="~s" if x == "edges" else ".3~r", tickCount=5),
        ),
        alt.Y(f"{y}:Q", title=titles[y], scale=on_log, axis=alt.Axis(format=".3~r", tickCount=6)),
    )
    box = alt.selection_interval(BOXES[place])
    click = alt.selection_point(CLICKS[place], fields=["run"])
    opacity: Any = {"condition": {"test": SELECTED, "value": 0.8}, "value": 0.12}
    points = base.mark_circle(size=size).encode(*axes, _colour(), opacity=opacity, tooltip=TOOLTIP)
    layers = [points.add_params(box, click), _rings(base, size).encode(*axes, tooltip=TOOLTIP)]
    hint = "Drag a box or click a point to select runs"
    if y == "cg_iterations":
        paper = base.transform_filter("isValid(datum.paper_iterations)")
        layers.insert(
            0, _diamonds(paper).encode(axes[0], alt.Y("paper_iterations:Q", title=titles[y]))
        )
        hint = "◇ the paper's count, where a run matches a cell"
    return alt.layer(*layers).properties(
        width=WIDTH, height=HEIGHT, title=alt.Title(title, subtitle=hint)
    )


def _rings(source: alt.Chart, size: int) -> alt.Chart:
    missed = source.transform_filter(f"!({CONVERGED})")
    return missed.mark_point(size=size + 70, color=RED, strokeWidth=1.5, opacity=1)


def _diamonds(source: alt.Chart) -> alt.Chart:
    return source.mark_point(shape="diamond", size=130, color="black", strokeWidth=1, opacity=0.8)


def _against(chosen: alt.Chart, setting: Setting, width: int, size: int) -> Layers:
    order = alt.EncodingSortField(f"r{setting.field[1:]}", op="min")
    crowded = sum(len(value) + 2 for value in setting.values) * 6 > width
    axis = alt.Axis(labelAngle=-40 if crowded else 0, labelOverlap=len(setting.values) > 14)
    x, y = (
        alt.X(f"{setting.field}:O", sort=order, title=None, axis=axis),
        alt.Y("value:Q", title=None, axis=alt.Axis(format=".3~g")),
    )
    chosen = chosen.transform_filter(f"datum.{setting.field} != '{NOT_SET}'")
    valid = chosen.transform_filter("isValid(datum.value)")
    medians = valid.transform_aggregate(
        value="median(value)",
        groupby=[setting.field, f"r{setting.field[1:]}", "group", "group_rank"],
    )
    paper = chosen.transform_calculate(
        value="metric == 'cg_iterations' ? datum.paper_iterations : "
        "metric == 'operator_complexity' ? datum.paper_complexity : null"
    ).transform_filter("isValid(datum.value)")
    paper = paper.transform_aggregate(
        value="median(value)", groupby=[setting.field, f"r{setting.field[1:]}"]
    )
    layers = [
        _diamonds(paper).encode(x, y),
        valid.mark_circle(size=size * 0.6, opacity=0.5).encode(x, y, _colour(), tooltip=TOOLTIP),
        _rings(valid, size // 2).encode(x, y, tooltip=TOOLTIP),
    ]
    if not setting.numeric:
        layers.append(medians.mark_tick(thickness=2.5, size=16, opacity=1).encode(x, y, _colour()))
    else:
        layers.append(medians.mark_line(strokeWidth=2).encode(x, y, _colour()))
    title = alt.Title(
        alt.expr(f"{METRIC_NAME} + {json.dumps(' against ' + setting.name)}"), limit=width + 40
    )
    return alt.layer(*layers).properties(width=width, height=HEIGHT - 40, title=title)


def _heat_map(chosen: alt.Chart, runs: Runs) -> Layers:
    cells = (
        chosen.transform_calculate(
            column="datum['s' + across]",
            column_rank="datum['r' + across]",
            row="datum['s' + down]",
            row_rank="datum['r' + down]",
            missed=f"{CONVERGED} ? 0 : 1",
        )
        .transform_aggregate(
            value="median(value)",
            missed="sum(missed)",
            runs="count()",
            groupby=["column", "column_rank", "row", "row_rank"],
        )
        .transform_joinaggregate(
            low="min(value)", high="max(value)", columns="distinct(column)", rows="distinct(row)"
        )
        .transform_calculate(
            text="isValid(datum.value) ? format(datum.value, '.3~g') + (datum.missed ? '*' : '')"
            " : 'error'"
        )
        .encode(
            alt.X(
                "column:O",
                title=None,
                sort=alt.EncodingSortField("column_rank", op="min"),
                axis=alt.Axis(labelAngle=-30, labelOverlap=True),
            ),
            alt.Y(
                "row:O",
                title=None,
                sort=alt.EncodingSortField("row_rank", op="min"),
                axis=alt.Axis(labelOverlap=True),
            ),
            tooltip=["column:N", "row:N", "text:N", "runs:Q", "missed:Q"],
        )
    )
    shades = alt.Scale(range=["#eef4fb", "#6ba3d6"], interpolate="rgb")
    numbers = cells.transform_filter("datum.columns <= 12 && datum.rows <= 16").mark_text(
        fontSize=11
    )
    names = json.dumps([setting.name for setting in runs.settings])
    title = alt.expr(
        f"{METRIC_NAME} + ': ' + {names}[across] + ' across, ' + {names}[down] + ' down'"
    )
    return alt.layer(
        cells.mark_rect(stroke="white").encode(fill=alt.Fill("value:Q", scale=shades, legend=None)),
        numbers.encode(
            text="text:N",
            color=alt.when("datum.missed > 0").then(alt.value(RED)).otherwise(alt.value("black")),
        ),
    ).properties(
        width=int(1.45 * WIDTH),
        height=HEIGHT + 30,
        title=alt.Title(title, subtitle="the median; * if a run did not converge"),
    )


def _histories(chosen: alt.Chart) -> alt.Chart:
    spread = (
        chosen.transform_window(place="row_number()")
        .transform_joinaggregate(runs="count()")
        .transform_filter(f"(datum.place - 1) % ceil(datum.runs / {MOST_HISTORIES}) == 0")
    )
    steps = spread.transform_calculate(iteration="sequence(length(datum.residuals))")
    dashes = alt.when(CONVERGED).then(alt.value([1, 0])).otherwise(alt.value([4, 3]))
    title = alt.Title(
        "Residual histories",
        subtitle=f"of up to {MOST_HISTORIES} selected runs; dashed if not converged",
    )
    return (
        steps.transform_flatten(["iteration", "residuals"])
        .transform_filter("datum.residuals > 0")
        .mark_line(strokeWidth=1.5, opacity=0.7)
        .encode(
            alt.X("iteration:Q", axis=alt.Axis(tickMinStep=1)),
            alt.Y(
                "residuals:Q",
                title="relative residual",
                scale=alt.Scale(type="log"),
                axis=alt.Axis(format=".0e", tickCount=6),
            ),
            _colour(),
            strokeDash=dashes,
            detail="run:N",
            tooltip=TOOLTIP,
        )
        .properties(width=int(1.6 * WIDTH), height=HEIGHT + 30, title=title)
    )


def _table(chosen: alt.Chart, rows: int) -> Layers:
    page = (
        chosen.transform_calculate(severity=f"datum.status == 'error' ? 0 : {CONVERGED} ? 2 : 1")
        .transform_window(
            place="row_number()", sort=[alt.SortField("severity"), alt.SortField("run")]
        )
        .transform_calculate(line=f"datum.place - {ROWS_ON_A_PAGE} * (max(1, round(page)) - 1)")
        .transform_filter(f"datum.line >= 1 && datum.line <= {ROWS_ON_A_PAGE}")
    )

    def number(field: str, style: str) -> str:
        return f"isValid(datum.{field}) ? format(datum.{field}, '{style}') : ''"

    # The heading, the text, and where it starts (or, for a number, ends).
    columns = [
        ("run", "datum.label", 0),
        ("status", "datum.status", 490),
        ("", "datum.status == 'error' ? datum.message : ''", 530),
        ("edges", number("edges", ","), 650),
        ("iterations", number("cg_iterations", "d"), 725),
        ("paper's", number("paper_iterations", "d"), 785),
        ("complexity", number("operator_complexity", ".2f"), 865),
        ("residual", number("relative_residual", ".1e"), 935),
        ("setup, s", number("setup_seconds", ".3f"), 1000),
        ("solve, s", number("solve_seconds", ".3f"), 1065),
    ]
    colour = alt.when(CONVERGED).then(alt.value("black")).otherwise(alt.value(RED))
    y = alt.Y("line:Q", axis=None, scale=alt.Scale(domain=[rows + 0.5, -0.5], nice=False))
    layers = []
    for heading, text, x in columns:
        style: Any = {
            "x": x,
            "align": "left" if x < 600 else "right",
            "fontSize": 12,
            "limit": 480 if heading else 535,
        }
        cells = page.transform_calculate(text=text).mark_text(**style)
        layers.append(
            cells.encode(y, text="text:N", color=colour, tooltip=["label:N", "message:N"])
        )
        layers.append(
            alt.Chart({"values": [{"line": 0}]})
            .mark_text(text=heading, fontWeight="bold", **style)
            .encode(y)
        )
    title = alt.Title("Selected runs", subtitle=f"failures first, {ROWS_ON_A_PAGE} a page")
    return alt.layer(*layers).properties(width=1065, height=ROW_HEIGHT * (rows + 1), title=title)
