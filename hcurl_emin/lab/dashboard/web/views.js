// The heat map, the performance profile and the histories, and the grid of all charts.

const MOST_HISTORIES = 40;

function heatMap(runs) {
  const { along: across, down, metric } = state;
  // A row that was run at one value only says nothing about the setting across.
  const joined = alike(runs, [across])
    .filter((line) => distinct(line, across.codes).length > 1)
    .flat();
  const held = holding("heat-map", joined.length ? joined : runs, [across, down], (group) => [
    alike(group).length,
  ]);
  const [x, y] = [across, down].map((s) =>
    scale(
      s.name,
      held.runs.map((run) => s.codes[run]),
      s,
    ),
  );
  const left = Math.min(
    greatest([LEFT, ...y.ticks.map(([, text]) => 22 + LETTER * text.length)]),
    130,
  );
  const cells = alike(held.runs).map((repeats) => summed(repeats, metric));
  const note =
    held.note +
    (cells.some((cell) => cell.failed && cell.values.length) ? "A * marks a failed repeat." : "");
  const chart = frame({
    title: `${metric.title} by ${across.name} and ${down.name}`,
    note,
    x,
    y,
    left,
  });
  const [width, height] = [(RIGHT - left) / x.ticks.length, PLOT_HEIGHT / y.ticks.length];
  const most = greatest(cells.map((cell) => cell.value || 0));
  for (const { run, value, failed } of cells) {
    const [middle, centre, share] = [
      chart.X(across.codes[run]),
      chart.Y(down.codes[run]),
      value / most || 0,
    ];
    chart.add(
      svg(
        "g",
        { "data-run": run, class: "cell" },
        svg("rect", {
          x: middle - width / 2,
          y: centre - height / 2,
          width,
          height,
          stroke: "white",
          fill: `hsl(205,60%,${96 - 38 * share}%)`,
        }),
        (failed || (width > 26 && height > 11)) &&
          words(
            middle,
            centre + 4,
            failed && Number.isNaN(value) ? "failed" : numberText(value) + (failed ? "*" : ""),
            { "text-anchor": "middle", fill: failed ? RED : "black" },
          ),
      ),
    );
  }
  return figure("heat-map", chart.root, settingMenu("down", "Rows", "down"), held.menu);
}

function profile(runs) {
  const { colourBy: by, metric } = state;
  const title = `Performance profile: ${metric.title}`;
  const groups = by ? alike(runs, [by]) : [];
  const [widest] = ranked(
    groupBy(groups, (group) => distinct(group, by.codes).join()),
    (same) => [distinct(same[0], by.codes).length, same.length],
  );
  const codes = widest ? distinct(widest[0], by.codes) : [];
  if (codes.length < 2) {
    return figure(
      "profile",
      frame({ title, note: "It needs runs that differ only in the setting that has the colours." })
        .root,
    );
  }
  const cost = (run) => (converged(run) ? (metric.values[run] ?? Infinity) : Infinity);
  const ratios = widest.map((group) => {
    const costs = codes.map((code) =>
      median(group.filter((run) => by.codes[run] === code).map(cost)),
    );
    return costs.map((value) =>
      value === least(costs) && value < Infinity ? 1 : value / least(costs),
    );
  });
  const end = 1.05 * greatest([2, ...ratios.flat().filter(Number.isFinite)]);
  const look = (code) => ({
    stroke: COLOURS[code],
    "stroke-dasharray": DASHES[code % DASHES.length],
  });
  const chart = frame({
    title,
    note: `Over the ${counted(ratios.length, "case")} run with every ${by.name} below. A failed run never counts.`,
    x: scale("multiple of the best", [1, end], { logFrom: 4 }),
    y: scale("share of the cases", [0, 0.5, 1]),
    legend: codes.map((code) => ({ text: `${by.name}=${by.texts[code]}`, line: look(code) })),
  });
  codes.forEach((code, k) => {
    const steps = ratios
      .map((row) => row[k])
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    const corners = [
      [1, 0],
      ...steps.flatMap((ratio, n) => [
        [ratio, n],
        [ratio, n + 1],
      ]),
      [end, steps.length],
    ];
    chart.add(
      polyline(
        corners.map(([ratio, n]) => [chart.X(ratio), chart.Y(n / ratios.length)]),
        look(code),
      ),
    );
  });
  return figure("profile", chart.root);
}

function histories(runs) {
  const having = runs.filter((run) => DATA.residuals[run].length);
  const shown = having.filter((_, k) => k % Math.ceil(having.length / MOST_HISTORIES) === 0);
  const looks = looksOf(shown, state.colourBy);
  const steps = (run) =>
    DATA.residuals[run].map((norm, k) => [k, norm]).filter(([, norm]) => norm > 0);
  const all = shown.flatMap(steps);
  const chart = frame({
    title: "Residual histories",
    note: `A line for each of ${shown.length} of the ${counted(runs.length, "run")} in the table, dashed if it failed. Point at one for its settings.`,
    x: scale(
      "CG iteration",
      all.map(([k]) => k),
      { zero: true },
    ),
    y: scale(
      "relative residual",
      all.map(([, norm]) => norm),
    ),
    legend: looks.legend,
  });
  chart.add(
    shown.map((run) =>
      polyline(
        steps(run).map(([k, norm]) => [chart.X(k), chart.Y(norm)]),
        {
          ...looks.line(run),
          "stroke-dasharray": DASHES[converged(run) ? 0 : 1],
          opacity: 0.7,
          "data-run": run,
        },
      ),
    ),
  );
  return figure("histories", chart.root);
}

function showCharts(runs) {
  const choices = (most) => [
    [null, "nothing"],
    ...SETTINGS.filter((s) => s.texts.length <= most).map((s) => [s, s.name]),
  ];
  show(
    "chart-menus",
    menu("colour", "Colours", choices(COLOURS.length), state.colourBy, (colourBy) =>
      change({ colourBy }),
    ),
    menu("shape", "Markers", choices(SHAPES.length), state.shapeBy, (shapeBy) =>
      change({ shapeBy }),
    ),
    html(
      "span",
      { class: "note" },
      "A line joins runs that differ only along its axis. Click a point to see its run, or drag a box to select runs for the table.",
    ),
  );
  show(
    "charts",
    lineChart("iterations", runs, METRICS.cg_iterations, SIZE_AXIS),
    lineChart("time-per-edge", runs, METRICS.microseconds_per_edge, SIZE_AXIS),
    profile(runs),
    againstSetting(runs),
    heatMap(runs),
    html("figure", { id: "histories" }),
  );
}
