// Charts of lines. Each shows a few settings, and holds all others at values that it states.

const MOST_HELD_OPTIONS = 300;

function looksOf(runs, colourBy, shapeBy) {
  const place = (setting, run) => (setting ? setting.codes[run] : 0);
  const entries = (setting, look) =>
    (setting ? distinct(runs, setting.codes) : []).map((code) => ({
      text: `${setting.name}=${setting.texts[code]}`,
      ...look(code),
    }));
  return {
    shape: (run) => ({ d: SHAPES[place(shapeBy, run)], fill: COLOURS[place(colourBy, run)] }),
    line: (run) => ({
      stroke: COLOURS[place(colourBy, run)],
      "stroke-dasharray": DASHES[place(shapeBy, run)],
    }),
    legend: [
      ...entries(colourBy, (code) => ({ line: { stroke: COLOURS[code], "stroke-width": 4 } })),
      ...entries(shapeBy, (code) => ({
        shape: { d: SHAPES[code], fill: GREY },
        line: { stroke: GREY, "stroke-dasharray": DASHES[code] },
      })),
    ],
  };
}

/** Of the groups that differ only in `shown`, the chosen one or else the richest, with its menu. */
function holding(name, runs, shown, score) {
  const held = SETTINGS.filter((setting) => !shown.includes(setting));
  const groups = ranked(alike(runs, shown), score).slice(0, MOST_HELD_OPTIONS);
  const key = (group) => keyOf(group[0], held);
  const chosen = groups.find((group) => key(group) === state.held[name]) ?? groups[0] ?? [];
  const options = groups.map((group) => [key(group), heldText(group, held) || "the defaults"]);
  const choose = (value) => change({ held: { ...state.held, [name]: value } });
  const text = heldText(chosen, held);
  return {
    runs: chosen,
    note: text && `Held at ${text}. `,
    menu: groups.length > 1 && menu(`held-${name}`, "Held at", options, key(chosen), choose),
  };
}

/** Add a mark for each run or set of repeats. Pointing names it, and a click or a box selects it. */
function addPoints(chart, points) {
  for (const { x, y, runs, look } of points) {
    const dimmed = state.boxed && !runs.some((run) => state.boxed.has(run));
    chart.add(mark(x, y, { ...look, "data-run": runs[0], opacity: dimmed ? 0.15 : 0.9 }));
  }
  enableBox(chart.root, points, (boxed) => change({ boxed, page: 0 }));
}

function lineChart(name, runs, metric, axis, ...menus) {
  const { along, place } = axis;
  const [colourBy, shapeBy] = [state.colourBy, state.shapeBy].map((s) => !along.includes(s) && s);
  runs = runs.filter((run) => place(run) !== null);
  const isJoined = (line) => alike(line).length > 1;
  const joined = new Set(alike(runs, along).filter(isJoined).flat());
  // Beside the lines, a lone run of an easier problem would look like the best value of a setting.
  const kept =
    joined.size && axis.isSetting ? runs.filter((run) => joined.has(run) || !converged(run)) : runs;
  const loose =
    joined.size || !axis.isSetting
      ? []
      : varying(runs).filter((s) => s.ofMethod && ![...along, colourBy, shapeBy].includes(s));
  const held = holding(name, kept, [...along, colourBy, shapeBy, ...loose], (group) => [
    group.filter((run) => joined.has(run) && converged(run)).length,
    group.length,
  ]);
  const failed = held.runs.filter((run) => !converged(run));
  const paper = along.some((s) => s.ofMethod)
    ? []
    : held.runs.filter((run) => DATA.paper[metric.name]?.[run]);
  const looks = looksOf(held.runs, colourBy, shapeBy);
  const heights = [
    ...held.runs.map((run) => metric.values[run]),
    ...paper.map((run) => DATA.paper[metric.name][run]),
  ];
  const chart = frame({
    title: `${metric.title} against ${axis.title}`,
    note:
      held.note +
      (loose.length
        ? `Not joined: the runs also differ in ${loose.map((s) => s.name).join(", ")}. `
        : "") +
      (alike(held.runs).length < held.runs.length ? "Bars span repeats." : ""),
    x: scale(axis.title, held.runs.map(place), axis),
    y: scale(metric.title, heights, { zero: true }),
    legend: [
      ...looks.legend,
      paper.length && { text: "the paper", shape: DIAMOND },
      failed.length && { text: "failed", shape: CROSS },
    ].filter(Boolean),
  });
  const points = [];
  for (const [run] of groupBy(paper, (run) => keyOf(run, PROBLEM_SETTINGS) + place(run))) {
    chart.add(mark(chart.X(place(run)), chart.Y(DATA.paper[metric.name][run]), DIAMOND));
  }
  for (const line of alike(held.runs, along)) {
    const sides = alike(line)
      .map((repeats) => summed(repeats, metric))
      .filter((side) => side.values.length);
    const own = ranked(sides, (side) => [-place(side.run)]).map((side) => {
      const x = chart.X(place(side.run));
      if (side.high > side.low) {
        chart.add(
          polyline(
            [side.low, side.high].map((v) => [x, chart.Y(v)]),
            { class: "range", stroke: looks.line(side.run).stroke },
          ),
        );
      }
      return {
        x,
        y: chart.Y(side.value),
        runs: side.repeats.filter(converged),
        look: looks.shape(side.run),
      };
    });
    if (own.length > 1 && !axis.texts)
      chart.add(
        polyline(
          own.map((p) => [p.x, p.y]),
          { class: "series", "data-run": own[0].runs[0], ...looks.line(line[0]) },
        ),
      );
    points.push(...own);
  }
  const top = (run) => (metric.values[run] === null ? chart.top : chart.Y(metric.values[run]));
  addPoints(chart, [
    ...points,
    ...failed.map((run) => ({ x: chart.X(place(run)), y: top(run), runs: [run], look: CROSS })),
  ]);
  return figure(name, chart.root, menus, held.menu);
}

const SIZE_AXIS = {
  title: "edges",
  along: SETTINGS.filter((setting) => DATA.sizeSettings.includes(setting.name)),
  place: (run) => DATA.edges[run],
  logFrom: 5,
};

function settingMenu(name, title, key) {
  const options = SETTINGS.map((setting) => [setting, setting.name]);
  return menu(name, title, options, state[key], (setting) => change({ [key]: setting }));
}

function againstSetting(runs) {
  const { name, numbers, texts, codes } = state.along;
  const place = (run) => (numbers ? numbers[codes[run]] : codes[run]);
  const axis = {
    title: name,
    along: [state.along],
    place,
    isSetting: true,
    texts: !numbers && texts,
  };
  return lineChart("against", runs, state.metric, axis, settingMenu("along", "Along", "along"));
}
