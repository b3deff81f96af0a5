// The best run of a problem, and the times of its rivals.

const MOST_RANKED = 8;

function tieSentence([best, ...others], metric) {
  if (!others.length) return "It is the only one that converged on this problem.";
  const repeated = (side) => side.values.length > 1;
  const isTied = (side) => {
    if (metric.name === "cg_iterations") return side.value - best.value <= 1;
    if (!metric.noisy) return side.value === best.value;
    const { verdict, ratio } = statistics([[side, best]], metric);
    return verdict === "within noise" || (verdict === "noise unknown" && ratio < SMALLEST_EFFECT);
  };
  const tied = others.filter(isTied).length;
  const margin =
    metric.name === "cg_iterations" ? "one iteration" : metric.noisy ? "the noise" : "rounding";
  if (tied) return `No clear winner: it is within ${margin} of ${counted(tied, "other")}.`;
  const caveat =
    metric.noisy && !repeated(best) && !repeated(others[0])
      ? " Without repeats, the noise is unknown."
      : "";
  return `The next has ${numberText(others[0].value)}.${caveat}`;
}

/** Few iterations can be dear, as those of a direct solver are. */
function fastestSentence(methods, names) {
  const timed = methods.map((side) => summed(side.repeats, METRICS.total_seconds));
  const [fastest] = ranked(timed, (side) => [-side.value]);
  const factor = timed[0].value / fastest.value;
  return factor >= 2 && ` But it takes ${times(factor)} as long as ${label(fastest.run, names)}.`;
}

function timeBars(methods, names) {
  const part = (side, name) => median(side.repeats.map((run) => METRICS[name].values[run] ?? 0));
  const totals = methods.map((side) =>
    side.repeats.map((run) => METRICS.total_seconds.values[run] ?? 0),
  );
  const texts = methods.map(
    (side) => label(side.run, names).replaceAll(/solver[=.]/g, "") || "the run",
  );
  const left = Math.min(10 + LETTER * greatest(texts.map((text) => text.length)), 190);
  const chart = frame({
    title: "Setup and solve",
    x: scale("seconds", [0, 1.25 * greatest(totals.flat())], { zero: true }),
    y: scale(
      "",
      methods.map((_, k) => methods.length - 1 - k),
      { texts: [...texts].reverse() },
    ),
    legend: ["setup", "solve"].map((text, k) => ({
      text,
      shape: { d: SHAPES[1], fill: COLOURS[k] },
    })),
    left,
    height: 18 * methods.length,
  });
  methods.forEach((side, k) => {
    const [setup, solve, y] = [
      part(side, "setup_seconds"),
      part(side, "solve_seconds"),
      chart.Y(methods.length - 1 - k),
    ];
    const bar = (from, to, colour) =>
      svg("rect", {
        x: chart.X(from),
        width: chart.X(to) - chart.X(from),
        y: y - 6,
        height: 12,
        fill: colour,
      });
    const failure = side.repeats.find((run) => !converged(run));
    const text = side.failed ? DATA.status[failure] : `${part(side, "cg_iterations")} it.`;
    chart.add(
      svg(
        "g",
        { "data-run": side.run },
        svg("title", {}, label(side.run)),
        bar(0, setup, COLOURS[0]),
        bar(setup, setup + solve, COLOURS[1]),
        polyline(
          [least(totals[k]), greatest(totals[k])].map((total) => [chart.X(total), y]),
          { stroke: "black" },
        ),
        words(chart.X(greatest(totals[k])) + 4, y + 4, text, { fill: side.failed ? RED : GREY }),
      ),
    );
  });
  return chart.root;
}

/** The best run is that of one problem: over all of them it would be just the easiest. */
function showBest(runs) {
  const problems = ranked(alike(runs, METHOD_SETTINGS), (problem) => [
    problem.some(converged),
    alike(problem).length,
    DATA.edges[problem[0]] ?? 0,
  ]);
  const heading = html("h2", {}, "The best run");
  if (!problems.length) return show("best", heading, html("p", {}, "No run passes the filters."));
  const key = (problem) => keyOf(problem[0], PROBLEM_SETTINGS);
  const problem = problems.find((each) => key(each) === state.problem) ?? problems[0];
  const options = problems.map((each) => [
    key(each),
    label(each[0], PROBLEM_SETTINGS) || "the only problem",
  ]);
  const methods = ranked(
    alike(problem).map((repeats) => summed(repeats, judgedMetric())),
    (side) => [
      side.values.length > 0,
      !side.failed,
      -side.value,
      -METRICS.total_seconds.values[side.run],
    ],
  );
  const [solved, names] = [methods.filter((side) => side.values.length), varying(problem)];
  const winner =
    solved.length > 0 &&
    html(
      "p",
      { class: "winner", "data-run": solved[0].run },
      html("b", {}, label(solved[0].run, names) || "The only run"),
      html("br"),
      `${judgedMetric().title}: ${numberText(solved[0].value)}. ${tieSentence(solved, judgedMetric())}`,
      fastestSentence(solved, names),
    );
  const rest = methods.slice(MOST_RANKED);
  show(
    "best",
    heading,
    menu("problem", "On the problem", options, key(problem), (value) => change({ problem: value })),
    winner || html("p", { class: "failed" }, "No run of this problem converged with this figure."),
    figure(
      "time-bars",
      timeBars(methods.slice(0, MOST_RANKED), names),
      html(
        "span",
        { class: "note" },
        `Best first.${rest.length ? ` ${rest.length} more are in the table` : ""}`,
        rest.length > 0 && `, of which ${rest.filter((side) => side.failed).length} failed.`,
      ),
    ),
  );
}
