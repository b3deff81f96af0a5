// Building the page's elements. Text always enters as a text node, so none is read as markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function show(id, ...children) {
  const element = document.getElementById(id);
  element.replaceChildren();
  return fill(element, {}, children);
}

/** A labelled menu. `options` are pairs of a value and its text. */
function menu(name, title, options, chosen, choose) {
  const onchange = (event) => choose(options[event.target.selectedIndex][0]);
  const items = options.map(([value, text]) =>
    html("option", { selected: value === chosen }, text),
  );
  return html("label", {}, title, html("select", { name, onchange }, items));
}

function numberText(value) {
  if (value === null || !Number.isFinite(value)) return "";
  const size = Math.abs(value);
  if (size >= 1e9 || (size && size < 1e-3)) return Number(value.toPrecision(2)).toExponential();
  return size >= 1000 ? Math.round(value).toLocaleString("en") : `${Number(value.toPrecision(3))}`;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function download(name, address) {
  html("a", { download: name, href: address }).click();
}

/** Save a chart as SVG, or as PNG at three times its size. */
function exportChart(chart, name, format) {
  const text = new XMLSerializer().serializeToString(chart);
  const address = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(text)}`;
  if (format === "svg") return download(`${name}.svg`, address);
  const image = new Image();
  image.onload = () => {
    const canvas = html("canvas", { width: 3 * image.width, height: 3 * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    download(`${name}.png`, canvas.toDataURL());
  };
  image.src = address;
}

/** A chart with its menus and the buttons that save it. */
function figure(name, chart, ...menus) {
  const buttons = ["svg", "png"].map((format) =>
    html("button", { onclick: () => exportChart(chart, name, format) }, format.toUpperCase()),
  );
  return html(
    "figure",
    { id: name },
    chart,
    html("div", { class: "tools" }, menus, html("span", { class: "save" }, buttons)),
  );
}
