// The statistics of tables/comparison.py, made again here so that they follow the filters.
// A test holds the two equal.

// A smaller factor than this is reported, but not called an effect.
const SMALLEST_EFFECT = 1.1;
const MOST_BASELINES = 20;

function squaredDeviations(values) {
  const centre = mean(values);
  return sum(values.map((value) => (value - centre) ** 2));
}

/** Half the width of the confidence interval of the mean of the logarithms. */
function noiseOf(pairs, logs) {
  const quantile = (freedom) => DATA.noiseQuantiles[freedom] ?? DATA.noiseQuantiles.at(-1);
  const sides = pairs.flat().map((side) => side.values.map(Math.log));
  const freedom = sum(sides.map((side) => side.length - 1));
  const count = pairs.length;
  if (freedom >= Math.max(count - 1, 1)) {
    const shares = sum(sides.map((side) => (side.length > 2 ? Math.PI / 2 : 1) / side.length));
    const variance = sum(sides.map(squaredDeviations)) / freedom;
    return (quantile(freedom) * Math.sqrt(variance * shares)) / count;
  }
  if (count < DATA.fewestPairs) return NaN;
  return quantile(count - 1) * Math.sqrt(squaredDeviations(logs) / (count - 1) / count);
}

function verdictOf(pairs, meanLog, noise, metric) {
  if (!pairs.length) return "no pairs";
  if (metric.noisy && !(Math.abs(meanLog) > noise)) {
    return Number.isNaN(noise) ? "noise unknown" : "within noise";
  }
  if (Math.abs(meanLog) < 1e-12) return "same";
  const gap = mean(pairs.map(([side, base]) => Math.abs(side.value - base.value)));
  if (metric.name === "cg_iterations" && gap <= 1) return "within one iteration";
  return meanLog < 0 ? "lower" : "higher";
}

function statistics(pairs, metric) {
  const whole = pairs.filter(
    ([side, base]) => side.low > 0 && base.low > 0 && side.value && base.value,
  );
  const logs = whole.map(([side, base]) => Math.log(side.value / base.value));
  const noise = metric.noisy ? noiseOf(whole, logs) : NaN;
  return {
    ratio: Math.exp(mean(logs)),
    low: Math.exp(least(logs)),
    high: Math.exp(greatest(logs)),
    widestGap: greatest(whole.map(([side, base]) => Math.abs(side.value - base.value))),
    pairs: whole.length,
    failed: pairs.filter(([side]) => side.failed).length,
    baselineFailed: pairs.filter(([, base]) => base.failed).length,
    noise: Math.exp(noise),
    verdict: verdictOf(whole, mean(logs), noise, metric),
  };
}

/**
 * A row for each value of a setting against a baseline. The values that have no pair with the
 * first baseline are compared among themselves.
 */
function compare(runs, setting, metric) {
  const codeOf = (run) => setting.codes[run];
  let groups = alike(runs, [setting]).map(
    (group) =>
      new Map(groupBy(group, codeOf).map((same) => [codeOf(same[0]), summed(same, metric)])),
  );
  const rows = [];
  for (let round = 0; round < MOST_BASELINES; round++) {
    groups = groups.filter((group) => group.size > 1);
    if (!groups.length) break;
    const having = (code) => groups.filter((group) => group.has(code));
    const codes = [...new Set(groups.flatMap((group) => [...group.keys()]))].sort((a, b) => a - b);
    const [baseline] = ranked(codes, (code) => [
      sum(having(code).map((group) => group.size - 1)),
      setting.defaults.includes(code),
    ]);
    const done = [baseline];
    for (const code of codes.filter((code) => code !== baseline)) {
      const shared = having(code).filter((group) => group.has(baseline));
      if (!shared.length) continue;
      const pairs = shared.map((group) => [group.get(code), group.get(baseline)]);
      const paired = pairs.map(([side]) => side.run);
      const own = SETTINGS.filter(
        (s) =>
          s.owners.includes(setting.name) &&
          distinct(paired, s.codes).length === 1 &&
          !s.defaults.includes(s.codes[paired[0]]),
      );
      rows.push({ code, baseline, held: label(paired[0], own), ...statistics(pairs, metric) });
      done.push(code);
    }
    for (const group of groups) for (const code of done) group.delete(code);
  }
  return rows;
}

const factorOf = (row) => Math.max(row.ratio, 1 / row.ratio);
const isEffect = (row) =>
  ["lower", "higher"].includes(row.verdict) && factorOf(row) >= SMALLEST_EFFECT;
