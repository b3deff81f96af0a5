// Groups of like runs. A run is its place in the lists of DATA. Which values count as alike was
// decided in tables/likeness.py, and arrives as each setting's `relative` codes.

const DATA = JSON.parse(document.getElementById("data").textContent);
const SETTINGS = DATA.settings;
const METRICS = Object.fromEntries(DATA.metrics.map((metric) => [metric.name, metric]));
const ALL_RUNS = DATA.status.map((_, run) => run);
const METHOD_SETTINGS = SETTINGS.filter((setting) => setting.ofMethod);
const PROBLEM_SETTINGS = SETTINGS.filter((setting) => !setting.ofMethod);

const converged = (run) => DATA.status[run] === "converged";
const textOf = (setting, run) => setting.texts[setting.codes[run]];
const isSet = (setting, run) => setting.codes[run] !== setting.notSet;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const distinct = (runs, codes) => [...new Set(runs.map((run) => codes[run]))].sort((a, b) => a - b);

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The items in falling order of a score, which is a list that is compared from its start. */
function ranked(items, score) {
  const scored = items.map((item) => [item, score(item)]);
  scored.sort(([, a], [, b]) => b.map((value, k) => value - a[k]).find(Boolean) ?? 0);
  return scored.map(([item]) => item);
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups.values()];
}

const keyOf = (run, settings) => settings.map((setting) => setting.relative[run]).join();

/** Groups of runs that differ only in the settings `apartFrom`. With none, these are repeats. */
function alike(runs, apartFrom = []) {
  const others = SETTINGS.filter((setting) => !apartFrom.includes(setting));
  return groupBy(runs, (run) => keyOf(run, others));
}

/** The settings in which runs differ, but for those that come with their solver. */
function varying(runs) {
  return SETTINGS.filter((setting) => {
    if (distinct(runs, setting.relative).length > 1) return true;
    const having = runs.filter((run) => isSet(setting, run));
    return having.some((run) => setting.custom[run]) && distinct(having, setting.codes).length > 1;
  });
}

function label(run, settings = SETTINGS) {
  const own = settings.filter((setting) => isSet(setting, run));
  return own.map((setting) => `${setting.name}=${textOf(setting, run)}`).join(", ");
}

/** The values that runs share in some settings. */
function heldText(runs, settings) {
  return settings
    .flatMap((setting) => {
      const codes = distinct(runs, setting.codes).filter((code) => code !== setting.notSet);
      const text = codes.length > 1 ? "its default" : setting.texts[codes[0]];
      return codes.length ? [`${setting.name}=${text}`] : [];
    })
    .join(", ");
}

/** Repeats of one run, summed up over those that converged. */
function summed(repeats, metric) {
  const values = repeats
    .filter(converged)
    .map((run) => metric.values[run])
    .filter((v) => v !== null);
  return {
    run: repeats.find(converged) ?? repeats[0],
    repeats,
    values,
    value: median(values),
    low: least(values),
    high: greatest(values),
    failed: !repeats.every(converged),
  };
}
