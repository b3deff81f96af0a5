// The table of runs, and the panel of the run that is selected.

const ROWS_ON_A_PAGE = 15;
const TABLE_METRICS = [
  "cg_iterations",
  "operator_complexity",
  "relative_residual",
  "setup_seconds",
  "solve_seconds",
];

function tableColumns() {
  const numbers = (title, values) => ({
    title,
    isNumber: true,
    text: (run) => numberText(values[run]),
    order: (run) => values[run],
  });
  const severity = (run) => (DATA.status[run] === "error" ? 0 : converged(run) ? 2 : 1);
  return [
    { title: "status", text: (run) => DATA.status[run], order: severity },
    ...[...SETTINGS, ...DATA.labels].map((setting) => ({
      title: setting.name,
      text: (run) => textOf(setting, run),
      order: (run) => setting.codes[run],
    })),
    numbers("edges", DATA.edges),
    ...[...new Set([...TABLE_METRICS, state.metric.name])].map((name) =>
      numbers(METRICS[name].title, METRICS[name].values),
    ),
    ...(DATA.message.some(Boolean)
      ? [
          {
            title: "message",
            text: (run) => DATA.message[run],
            order: (run) => DATA.message[run] || null,
          },
        ]
      : []),
  ];
}

/** A word must occur somewhere in the row, and name=value must match that column exactly. */
function matchesSearch(run, columns) {
  return state.search
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
    .every((word) => {
      const [name, ...value] = word.split("=");
      const column = value.length && columns.find((each) => each.title.toLowerCase() === name);
      if (!column) return columns.some((each) => each.text(run).toLowerCase().includes(word));
      const [text, wanted] = [column.text(run).toLowerCase(), value.join("=")];
      return text === wanted || Number(text) === Number(wanted);
    });
}

function showTable(runs) {
  const columns = tableColumns();
  const { order } = columns.find((column) => column.title === state.sortBy) ?? columns[0];
  const rows = runs.filter(
    (run) => (!state.boxed || state.boxed.has(run)) && matchesSearch(run, columns),
  );
  rows.sort(
    (a, b) =>
      (order(a) === null) - (order(b) === null) ||
      state.direction * ((order(a) > order(b)) - (order(a) < order(b))),
  );
  const pages = Math.max(Math.ceil(rows.length / ROWS_ON_A_PAGE), 1);
  const page = Math.min(state.page, pages - 1);
  const head = ({ title, isNumber }) => {
    const isSorted = title === state.sortBy;
    const onclick = () =>
      changeTable({ sortBy: title, direction: isSorted ? -state.direction : 1, page: 0 });
    const sorted = isSorted && (state.direction > 0 ? "ascending" : "descending");
    return html(
      "th",
      { class: isNumber && "number", "aria-sort": sorted },
      html("button", { onclick }, title, isSorted && (state.direction > 0 ? " ▲" : " ▼")),
    );
  };
  const line = (run) =>
    html(
      "tr",
      {
        "data-run": run,
        tabindex: 0,
        class: !converged(run) && "failed",
        "aria-selected": run === state.run,
      },
      columns.map((column) => html("td", { class: column.isNumber && "number" }, column.text(run))),
    );
  show(
    "table",
    html(
      "table",
      {},
      html("thead", {}, html("tr", {}, columns.map(head))),
      html("tbody", {}, rows.slice(page * ROWS_ON_A_PAGE, (page + 1) * ROWS_ON_A_PAGE).map(line)),
    ),
  );
  const turn = (text, to) =>
    html(
      "button",
      { disabled: to < 0 || to >= pages, onclick: () => changeTable({ page: to }) },
      text,
    );
  show(
    "pages",
    turn("Previous", page - 1),
    " ",
    turn("Next", page + 1),
    ` ${counted(rows.length, "run")}, page ${page + 1} of ${pages} `,
    state.boxed &&
      html("button", { onclick: () => change({ boxed: null }) }, "Clear the selection"),
  );
  document.getElementById("histories").replaceWith(histories(rows));
}

function levelTable(levels) {
  if (!levels.length) return html("p", { class: "note" }, "None were stored.");
  const names = [...new Set(levels.flatMap(Object.keys))];
  const cell = (tag) => (value) =>
    html(
      tag,
      { class: "number" },
      typeof value === "number" ? numberText(value) : `${value ?? ""}`,
    );
  return html(
    "table",
    { id: "levels" },
    html("tr", {}, ["level", ...names].map(cell("th"))),
    levels.map((level, k) =>
      html("tr", {}, [k, ...names.map((name) => level[name])].map(cell("td"))),
    ),
  );
}

function showRun(run) {
  state.run = run;
  for (const row of document.querySelectorAll("#table tr[data-run]")) {
    row.setAttribute("aria-selected", Number(row.dataset.run) === run);
  }
  document.getElementById("run").hidden = run === null;
  if (run === null) return;
  const command = html("pre", { id: "command" }, DATA.command[run]);
  const copy = () => {
    getSelection().selectAllChildren(command);
    document.execCommand("copy"); // navigator.clipboard is closed to a page inside a notebook
  };
  const figures = [
    ...DATA.metrics
      .filter(({ name }) => !(name in DATA.details))
      .map(({ title, values }) => [title, numberText(values[run])]),
    ["the paper's iterations", numberText(DATA.paper.cg_iterations[run])],
    ...Object.entries(DATA.details).map(([name, texts]) => [name, texts[run]]),
  ].filter(([, text]) => text);
  show(
    "run",
    html("button", { onclick: () => showRun(null) }, "Close"),
    html(
      "div",
      {},
      html(
        "section",
        {},
        html("h3", {}, "Selected run"),
        html("p", {}, html("b", {}, label(run))),
        html(
          "p",
          { id: "message", class: !converged(run) && "failed" },
          DATA.status[run],
          DATA.message[run] && `: ${DATA.message[run]}`,
        ),
        html("h3", {}, "To repeat it"),
        command,
        html("button", { onclick: copy }, "Copy"),
        /__main__\.|<locals>|#[0-9a-f]{8}/.test(DATA.command[run]) &&
          html(
            "p",
            { class: "note" },
            "This run used an object from a notebook or script. Move it to a module, and give that name here.",
          ),
        DATA.traceback[run] &&
          html(
            "details",
            {},
            html("summary", {}, "Traceback"),
            html("pre", {}, DATA.traceback[run]),
          ),
      ),
      html("section", {}, html("h3", {}, "Levels"), levelTable(DATA.levels[run])),
      html(
        "section",
        {},
        html("h3", {}, "Results"),
        html(
          "ul",
          {},
          figures.map(([name, text]) =>
            html("li", {}, html("span", { class: "note" }, `${name}: `), text),
          ),
        ),
      ),
    ),
  );
}
