// Which settings mattered, and by how much.

const MOST_EFFECT_ROWS = 40;
const LARGE_EFFECT = 1.5;
const times = (ratio) =>
  `${numberText(Number(ratio.toPrecision(ratio < 10 && ratio > 1 ? 3 : 2)))}×`;

/** A converged run stops anywhere below its tolerance, so its last residual ranks nothing. */
const judgedMetric = () =>
  state.metric === METRICS.relative_residual ? METRICS.cg_iterations : state.metric;

function effectSentence(setting, rows) {
  const name = (code) => setting.texts[code];
  if (!rows.length) return "cannot be judged: no two runs differ in it alone.";
  const effects = ranked(rows.filter(isEffect), (row) => [-row.ratio]);
  const parts = [...new Set([effects[0], effects.at(-1)])]
    .filter(Boolean)
    .map((row) => `${times(row.ratio)} from ${name(row.baseline)} to ${name(row.code)}`);
  const [failing] = ranked(rows, (row) => [Math.abs(row.failed - row.baselineFailed)]);
  if (failing.failed !== failing.baselineFailed) {
    const [worse, better] =
      failing.failed > failing.baselineFailed
        ? [failing.code, failing.baseline]
        : [failing.baseline, failing.code];
    parts.push(`${name(worse)} fails more often than ${name(better)}`);
  }
  if (parts.length) return `matters: ${parts.join(", and ")}.`;
  const has = (...verdicts) => rows.some((row) => verdicts.includes(row.verdict));
  const pairs = counted(sum(rows.map((row) => row.pairs)), "pair");
  if (rows.every((row) => !row.pairs)) return "cannot be judged: no pair has two figures.";
  if (has("noise unknown"))
    return `cannot be judged: the noise is unknown. Add repeats, as in repeat=0,1,2.`;
  if (has("within noise"))
    return `shows no effect of 10% or more beyond the noise on average (${pairs}).`;
  // A mean over many problems can hide a large effect on a few.
  const extreme = (row) => (row.high > 1 / row.low ? row.high : row.low);
  const size = (row) => Math.max(row.high, 1 / row.low);
  const counts = judgedMetric().name === "cg_iterations";
  const large = rows.filter((row) => size(row) > LARGE_EFFECT && (!counts || row.widestGap > 2));
  const [worst] = ranked(large, (row) => [size(row)]);
  if (worst && !judgedMetric().noisy)
    return `matters in some cases: as much as ${times(extreme(worst))} from ${name(worst.baseline)} to ${name(worst.code)}.`;
  if (has("lower", "higher"))
    return `does not matter: under 10% or one iteration on average (${pairs}).`;
  return `does not matter: ${has("within one iteration") ? "within one iteration on average" : "no change"} (${pairs}).`;
}

function effectRow(setting, row, reach) {
  const X = (ratio) => 80 + (74 * Math.log(ratio)) / Math.log(reach);
  const colour = !isEffect(row) ? "#999999" : COLOURS[row.ratio < 1 ? 2 : 1];
  const bar = svg(
    "svg",
    { width: 160, height: 18 },
    svg("line", { x1: 80, x2: 80, y1: 0, y2: 18, stroke: GREY }),
    row.pairs > 0 && [
      polyline(
        [
          [X(row.low), 9],
          [X(row.high), 9],
        ],
        { stroke: colour },
      ),
      mark(X(row.ratio), 9, { d: SHAPES[0], fill: colour }),
    ],
  );
  const remarks = [
    counted(row.pairs, "pair"),
    row.pairs > 1 && `${times(row.low)} to ${times(row.high)}`,
    !["lower", "higher", "no pairs"].includes(row.verdict) && row.verdict,
    row.held && `at ${row.held}`,
  ];
  const failures =
    row.failed + row.baselineFailed > 0 && ` ${row.failed} failed, against ${row.baselineFailed}`;
  return html(
    "tr",
    {},
    html("td", {}, `${setting.texts[row.baseline]} → ${setting.texts[row.code]}`),
    html("td", {}, bar),
    html("td", { class: "number" }, row.pairs > 0 && times(row.ratio)),
    html(
      "td",
      { class: "note" },
      remarks.filter(Boolean).join(", "),
      html("span", { class: "failed" }, failures),
    ),
  );
}

function showEffects(runs) {
  const effects = varying(runs).map((setting) => {
    const rows = compare(runs, setting, judgedMetric());
    const size = greatest([0, ...rows.filter(isEffect).map(factorOf)]);
    return { setting, rows, size, sentence: effectSentence(setting, rows) };
  });
  const entry = ({ setting, rows, sentence }, k) => {
    const matters = sentence.startsWith("matters");
    const ends = rows.filter((row) => row.pairs).flatMap((row) => [row.high, 1 / row.low]);
    const lines = rows
      .slice(0, MOST_EFFECT_ROWS)
      .map((row) => effectRow(setting, row, greatest([2, ...ends])));
    return html(
      "details",
      { class: matters ? "matters" : "minor", open: matters && k === 0 && rows.length < 10 },
      html("summary", {}, html("b", {}, setting.name), ` ${sentence}`),
      html("table", {}, lines),
      rows.length > lines.length &&
        html("p", { class: "note" }, `tables.compare lists all ${rows.length} values.`),
    );
  };
  const part = (title, ofMethod) => {
    const own = ranked(
      effects.filter((e) => e.setting.ofMethod === ofMethod),
      (e) => [e.size, e.rows.length],
    );
    return own.length > 0 && [html("h3", {}, title), own.map(entry)];
  };
  show(
    "effects",
    html("h2", {}, `Which settings mattered for ${judgedMetric().title}`),
    html(
      "p",
      { class: "note" },
      effects.length
        ? "Each factor is the geometric mean over pairs of runs that differ in that setting alone."
        : "No setting varies among these runs.",
    ),
    part("The method", true),
    part("The problem", false),
  );
}
