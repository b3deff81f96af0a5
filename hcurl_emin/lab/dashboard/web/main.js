// What the reader has chosen, the menus that change it, and the first drawing.

const STATUSES = [...new Set(DATA.status)].sort();
const STATUS = {
  name: "status",
  texts: STATUSES,
  codes: DATA.status.map((s) => STATUSES.indexOf(s)),
};
const FILTERS = [...SETTINGS, ...DATA.labels, STATUS].filter((setting) => setting.texts.length > 1);

function firstChoices() {
  const preferred = (settings, names) =>
    ranked(settings, (s) => [names.includes(s.name), s.texts.length])[0] ?? null;
  const free = SETTINGS.filter(
    (setting) => !SIZE_AXIS.along.includes(setting) && setting.texts.length > 1,
  );
  const [along] = ranked(SETTINGS, (s) => [
    free.includes(s),
    s.ofMethod && !!s.numbers,
    !!s.numbers,
    s.texts.length,
  ]);
  const few = (most) => free.filter((setting) => setting.texts.length <= most);
  const [colourBy = null] = ranked(few(COLOURS.length), (s) => [
    s.name === "solver",
    s.ofMethod,
    s !== along,
  ]);
  const shapeBy = preferred(
    few(SHAPES.length).filter((s) => s !== colourBy),
    ["mesh", "problem"],
  );
  const [down] = ranked(SETTINGS, (s) => [s !== along, joinedRuns(along, s)]);
  return { along, down, colourBy, shapeBy };
}

/** How many cells the fullest heat map of two settings has. */
function joinedRuns(across, down) {
  const joined = alike(ALL_RUNS, [across])
    .filter((line) => distinct(line, across.codes).length > 1)
    .flat();
  return greatest([0, ...alike(joined, [across, down]).map((group) => group.length)]);
}

const state = {
  metric: METRICS.cg_iterations,
  filters: new Map(),
  ...firstChoices(),
  held: {},
  problem: null,
  boxed: null,
  run: null,
  search: "",
  sortBy: "status",
  direction: 1,
  page: 0,
};

function filteredRuns() {
  const filters = [...state.filters].filter(([, code]) => code !== null);
  return ALL_RUNS.filter((run) => filters.every(([setting, code]) => setting.codes[run] === code));
}

function changeTable(changes) {
  Object.assign(state, changes);
  showTable(filteredRuns());
}

function change(changes) {
  Object.assign(state, changes);
  const [runs, focused] = [filteredRuns(), document.activeElement?.name];
  if ("metric" in changes || "filters" in changes) showEffects(runs);
  const count = (test) => runs.filter(test).length;
  const errors = count((run) => DATA.status[run] === "error");
  const missed = count((run) => !converged(run)) - errors;
  show(
    "counts",
    `${runs.length.toLocaleString("en")} of ${counted(ALL_RUNS.length, "run")}. `,
    html(
      "span",
      { class: "failed" },
      missed > 0 && `${missed} did not converge. `,
      errors > 0 && `${errors} failed with an error. `,
    ),
    errors + missed > 0 && "They come first in the table.",
  );
  showBest(runs);
  showCharts(runs);
  showTable(runs);
  if (focused) document.getElementsByName(focused)[0]?.focus({ preventScroll: true });
}

function filterMenu(setting) {
  const options = [[null, "all"], ...setting.texts.map((text, code) => [code, text])];
  return menu(`only-${setting.name}`, setting.name, options, null, (code) =>
    change({ filters: state.filters.set(setting, code), page: 0 }),
  );
}

const runUnder = (event) => event.target.closest?.("[data-run]");
addEventListener(
  "click",
  (event) => runUnder(event) && showRun(Number(runUnder(event).dataset.run)),
);
addEventListener("keydown", (event) => {
  if (event.key === "Enter") runUnder(event)?.click();
  if (event.key === "Escape") showRun(null);
});
// A mark gets its tooltip only when it is pointed at, since there may be thousands.
addEventListener("pointerover", (event) => {
  const element = runUnder(event);
  if (!(element instanceof SVGElement) || element.querySelector("title")) return;
  const run = Number(element.dataset.run);
  const figure = `${state.metric.title}: ${numberText(state.metric.values[run])}`;
  element.append(svg("title", {}, `${label(run)}\n${DATA.status[run]}; ${figure}`));
});

const offered = DATA.metrics.filter(
  (m) => m === state.metric || m.values.some((value) => value !== null),
);
show(
  "menus",
  menu(
    "metric",
    "Metric",
    offered.map((m) => [m, m.title]),
    state.metric,
    (metric) => change({ metric }),
  ),
  FILTERS.map(filterMenu),
);
show(
  "table-menus",
  html("input", {
    type: "search",
    name: "search",
    placeholder: "Filter, as in: tet solver=emin",
    "aria-label": "Filter the table",
    oninput: (event) => changeTable({ search: event.target.value, page: 0 }),
  }),
  html("span", { id: "pages" }),
);
change({ metric: state.metric });
