// Drawing: scales, axes, marks and legends in SVG. Styles are attributes, so a saved chart has them.

const WIDTH = 400,
  LEFT = 54,
  RIGHT = 388,
  PLOT_HEIGHT = 190,
  LINE = 14,
  LETTER = 6;
const RED = "#d00000",
  GREY = "#566070";
const COLOURS = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#222222",
  "#8c6d31",
  "#999999",
  "#6a3d9a",
  "#b5bd22",
];
const SHAPES = [
  "M-3.5,0a3.5,3.5 0 1,0 7,0a3.5,3.5 0 1,0 -7,0",
  "M-3.2,-3.2h6.4v6.4h-6.4z",
  "M0,-4.5l4.3,7.5h-8.6z",
  "M0,4.5l4.3,-7.5h-8.6z",
  "M-4.5,0l7.5,4.3v-8.6z",
  "M4.5,0l-7.5,4.3v-8.6z",
];
const DASHES = ["none", "6 3", "2 2", "7 2 2 2", "10 3", "1 4"];
const CROSS = { d: "M-4,-4l8,8M4,-4l-8,8", stroke: RED, "stroke-width": 2 };
const DIAMOND = { d: "M0,-6l6,6l-6,6l-6,-6z", stroke: "black", fill: "none" };

const clipped = (text, letters) =>
  text.length > letters ? `${text.slice(0, letters - 1)}…` : text;
const words = (x, y, text, more = {}) => svg("text", { x, y, ...more }, text);
const mark = (x, y, look, ...children) =>
  svg("path", { transform: `translate(${x.toFixed(1)},${y.toFixed(1)})`, ...look }, children);
const polyline = (points, look, ...children) =>
  svg(
    "polyline",
    { points: points.join(" "), fill: "none", "stroke-width": 1.6, ...look },
    children,
  );

function wrapped(text, letters = 68) {
  return text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S{${letters}}`, "g")) ?? [];
}

function tickText(value) {
  if (value >= 1e6 && value < 1e9) return `${numberText(value / 1e6)}M`;
  return value >= 1e3 && value < 1e6 ? `${numberText(value / 1e3)}k` : numberText(value);
}

/**
 * An axis: `at` maps a value to a share of its length. It is logarithmic if the values span more
 * than `logFrom`, and has words in place of numbers if `texts` is given.
 */
function scale(title, values, { logFrom = 30, zero = false, texts } = {}) {
  if (texts) {
    const codes = [...new Set(values)].sort((a, b) => a - b);
    const at = (code) => (codes.indexOf(code) + 0.5) / codes.length;
    return { title, at, ticks: codes.map((code) => [code, texts[code]]) };
  }
  const finite = values.filter(Number.isFinite);
  let [low, high] = finite.length ? [least(finite), greatest(finite)] : [0, 1];
  const isLog = low > 0 && high > logFrom * low;
  const forth = isLog ? Math.log10 : (value) => value;
  const margin = 0.06 * (forth(high) - forth(low) || Math.abs(high) || 1);
  [low, high] =
    zero && !isLog && low >= 0 ? [0, 1.1 * high || 1] : [forth(low) - margin, forth(high) + margin];
  const at = (value) => (forth(value) - low) / (high - low);
  let ticks = [];
  if (isLog) {
    const factors = high - low < 1.7 ? [1, 2, 5] : high - low < 3 ? [1, 3] : [1];
    for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 7)) {
      ticks.push(...factors.map((factor) => factor * 10 ** power));
    }
  } else {
    const unit = 10 ** Math.floor(Math.log10((high - low) / 6));
    const fitting = [1, 2, 5, 10].map((k) => k * unit).find((step) => (high - low) / step <= 7);
    const step = finite.every(Number.isInteger) ? Math.max(fitting, 1) : fitting;
    for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step);
  }
  ticks = ticks.filter((tick) => at(tick) >= 0 && at(tick) <= 1);
  return { title, at, ticks: ticks.map((tick) => [tick, tickText(tick)]) };
}

/** A chart with its title, note, axes and legend. X and Y place values in it. */
function frame({ title, note = "", x, y, legend = [], left = LEFT, height = PLOT_HEIGHT }) {
  const notes = wrapped(note).map((line, k) => words(4, 31 + LINE * k, line, { fill: GREY }));
  const top = 32 + LINE * notes.length;
  const root = svg(
    "svg",
    { "font-family": "sans-serif", "font-size": 11, role: "img", "aria-label": title },
    svg("rect", { width: "100%", height: "100%", fill: "white" }),
    words(4, 15, clipped(title, 54), { "font-size": 13, "font-weight": "bold" }),
    notes,
  );
  const X = (value) => left + x.at(value) * (RIGHT - left);
  const Y = (value) => top + (1 - y.at(value)) * height;
  let bottom = top;
  if (x) {
    bottom += height;
    const every = (ticks, room) => ticks.filter((_, k) => k % Math.ceil(ticks.length / room) === 0);
    const across = every(x.ticks, 14);
    const longest = Math.min(greatest([1, ...across.map(([, text]) => text.length)]), 16);
    const slanted = (longest + 1) * LETTER * across.length > RIGHT - left;
    const below = bottom + 32 + (slanted ? 3.2 * longest : 0);
    fill(root, {}, [
      every(y.ticks, height / 12).map(([tick, text]) => [
        svg("line", { x1: left, x2: RIGHT, y1: Y(tick), y2: Y(tick), stroke: "#eceff3" }),
        words(
          left - 5,
          Y(tick) + 4,
          clipped(text, Math.floor((left - (y.title ? 14 : 0)) / LETTER)),
          { "text-anchor": "end" },
        ),
      ]),
      across.map(([tick, text]) => [
        svg("line", { x1: X(tick), x2: X(tick), y1: bottom, y2: bottom + 4, stroke: GREY }),
        words(0, 0, clipped(text, 16), {
          "text-anchor": slanted ? "end" : "middle",
          transform: `translate(${X(tick)},${bottom + 15}) rotate(${slanted ? -35 : 0})`,
        }),
      ]),
      svg("path", {
        class: "axes",
        d: `M${left},${top}V${bottom}H${RIGHT}`,
        fill: "none",
        stroke: GREY,
      }),
      words((left + RIGHT) / 2, below, x.title, { "text-anchor": "middle" }),
      words(0, 0, y.title, {
        "text-anchor": "middle",
        transform: `translate(11,${top + height / 2}) rotate(-90)`,
      }),
    ]);
    bottom = below;
  }
  let next = WIDTH;
  for (const { text, shape, line } of legend) {
    const width = 30 + LETTER * Math.min(text.length, 60);
    if (next + width > WIDTH) [next, bottom] = [4, bottom + LINE + 2];
    fill(root, {}, [
      line &&
        polyline(
          [
            [next, bottom - 4],
            [next + 20, bottom - 4],
          ],
          line,
        ),
      shape && mark(next + 10, bottom - 4, shape),
      words(next + 24, bottom, clipped(text, 60)),
    ]);
    next += width;
  }
  fill(root, { width: WIDTH, height: bottom + 8, viewBox: `0 0 ${WIDTH} ${bottom + 8}` }, []);
  return { root, X, Y, top, add: (...marks) => fill(root, {}, marks) };
}

/** Let a drag over a chart choose the points inside the box. A point is {x, y, runs}. */
function enableBox(root, points, choose) {
  const place = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(root.getScreenCTM().inverse());
  root.addEventListener("dblclick", () => choose(null));
  root.addEventListener("pointerdown", (down) => {
    const start = place(down);
    const box = svg("rect", { fill: "#0072b222", stroke: "#0072b2", "pointer-events": "none" });
    const corners = (event) => {
      const end = place(event);
      const [x, y] = [Math.min(start.x, end.x), Math.min(start.y, end.y)];
      return { x, y, width: Math.abs(end.x - start.x), height: Math.abs(end.y - start.y) };
    };
    const move = (event) => root.append(fill(box, corners(event), []));
    addEventListener("pointermove", move);
    addEventListener(
      "pointerup",
      (event) => {
        removeEventListener("pointermove", move);
        box.remove();
        const { x, y, width, height } = corners(event);
        const inside = points.filter(
          (p) => p.x >= x && p.x <= x + width && p.y >= y && p.y <= y + height,
        );
        if (width + height > 8) choose(new Set(inside.flatMap((point) => point.runs)));
      },
      { once: true },
    );
  });
}
