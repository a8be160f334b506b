// Draws the charts of exhibits.py as SVG. Users' text enters the page only as text nodes.

const SVG = "http://www.w3.org/2000/svg";
const MAX_BANDS = {{ max_bands }};
const LABEL_HEIGHT = 15;
const ROW_HEIGHT = 22;
const TOOLTIP_ROWS = 8;
const solversOff = new Set();
const charts = new Map(); // from each element to its chart

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) => filled(document.createElementNS(SVG, tag), attributes, children);
// In the middle, since the names of a sweep differ at their ends.
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length / 3)}…${text.slice(1 - (2 * length) / 3)}` : text);
const pathThrough = (points) => points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

function marker(style, x, y) {
  const outline = document.querySelector(`.markers [data-marker="${style.marker}"]`);
  return shape("use", { href: `#${outline.id}`, x, y });
}

function solverKey(style) {
  const line = shape("path", { d: "M0 6h28", "stroke-width": 1.8, "stroke-dasharray": style.dash.join(" ") });
  return shape("svg", { class: "key", stroke: style.colour, fill: style.colour }, line, marker(style, 14, 6));
}

function numberText(value, axis = {}) {
  if (value === null) return "none";
  if (axis.scale === "percent") return `${(100 * value).toFixed(1)}%`;
  const extreme = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e9);
  return extreme ? value.toExponential() : value.toLocaleString("en", { maximumSignificantDigits: 12 });
}

// From values to pixels. What lies outside the axis is drawn on its edge.
function scaleOf(axis, from, to) {
  const stretch = axis.scale === "log" ? Math.log : Number;
  const [low, high] = [stretch(axis.low), stretch(axis.high)];
  return (value) => from + ((to - from) * (stretch(Math.min(Math.max(value, axis.low), axis.high)) - low)) / (high - low);
}

class Plot {
  constructor(box, chart) {
    this.chart = chart;
    this.lines = chart.lines.filter((line) => !solversOff.has(line.solver));
    if (this.lines.length <= {{ crowded }}) this.lines = this.lines.map((line) => ({ ...line, faint: false }));
    this.crowded = this.lines.length > MAX_BANDS && chart.kind !== "points"; // only a lit line shows its band
    this.width = box.clientWidth;
    const wide = box.classList.contains("wide") && this.width > 640;
    this.labelled = wide && chart.kind === "curves" && this.lines.length <= 40;
    this.labelLength = Math.min(Math.floor(this.width / 21), Math.max(0, ...this.lines.map((line) => line.name.length)));
    const height = chart.kind === "rows" ? ROW_HEIGHT * chart.y.high : wide ? 340 : Math.min(290, 0.65 * this.width);
    this.tickLength = Math.min(Math.floor(this.width / 14), Math.max(4, ...chart.y.ticks.map(([, text]) => text.length)));
    [this.left, this.top] = [(chart.y.label ? 26 : 10) + 6.8 * this.tickLength, 10];
    this.right = this.width - (this.labelled ? 45 + 7.2 * this.labelLength : 14);
    this.bottom = this.top + Math.max(height, this.labelled ? LABEL_HEIGHT * this.lines.length : 0);
    this.x = scaleOf(chart.x, this.left, this.right);
    this.y = scaleOf(chart.y, this.bottom, this.top);
  }

  points(values) {
    return values.flatMap((value, i) => (value === null ? [] : [[this.x(this.chart.positions[i]), this.y(value)]]));
  }

  joined(points) {
    if (this.chart.kind !== "steps") return points;
    return points.flatMap((point, i) => (i ? [[point[0], points[i - 1][1]], point] : [point]));
  }

  frame() {
    const { chart, left, right, top, bottom } = this;
    const group = shape("g", { "text-anchor": "middle" });
    let freeFrom = -Infinity;
    for (const [value, text] of chart.x.ticks) {
      const [x, label] = [this.x(value), shortened(text, 20)];
      group.append(shape("path", { class: "gridline", d: `M${x} ${top}V${bottom}` }));
      if (x - 3.5 * label.length < freeFrom || x + 3.5 * label.length > this.width) continue;
      group.append(shape("text", { x, y: bottom + 16 }, label));
      freeFrom = x + 3.5 * label.length + 6;
    }
    for (const [value, text] of chart.y.ticks.filter((_, i) => !solversOff.has(chart.row_solvers?.[i]))) {
      if (chart.kind !== "rows") group.append(shape("path", { class: "gridline", d: `M${left} ${this.y(value)}H${right}` }));
      group.append(shape("text", { x: left - 6, y: this.y(value) + 4, "text-anchor": "end" }, shortened(text, this.tickLength)));
    }
    group.append(
      shape("path", { class: "frame", d: `M${left} ${top}V${bottom}H${right}` }),
      shape("text", { x: (left + right) / 2, y: bottom + 33 }, shortened(chart.x.label, 45)),
      shape("text", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }, chart.y.label),
    );
    if (!chart.shapes.length && this.lines.every((line) => !this.points(line.y).length)) {
      const reason = this.lines.length || !chart.lines.length ? "no value to draw" : "all its solvers are switched off";
      group.append(shape("text", { x: (left + right) / 2, y: (top + bottom) / 2 }, reason));
    }
    return group;
  }

  spread(line) {
    const [low, high] = [this.points(line.low), this.points(line.high)];
    if (this.chart.kind === "points") return shape("path", { d: low.map((end, i) => pathThrough([end, high[i]])).join("") });
    const outline = [...this.joined(high), ...this.joined(low.slice(low.length - high.length)).reverse()];
    return shape("path", { class: "band", d: pathThrough(outline) });
  }

  // A part of a box plot or of a diagram.
  part({ kind, points, style, solver }) {
    const pixels = points.map(([x, y]) => [this.x(x), this.y(y)]);
    const attributes = { class: `part ${kind}-part`, stroke: style.colour, fill: style.colour };
    const drawn = kind === "marker" ? marker(style, ...pixels[0]) : shape("path", { d: pathThrough(pixels) });
    return solversOff.has(solver) ? "" : shape("g", attributes, drawn);
  }

  line(line, number, labelY) {
    const { colour, dash } = line.style;
    const group = shape("g", { class: `line${line.faint ? " faint" : ""}${this.crowded ? " crowded" : ""}`, stroke: colour, fill: colour });
    if (line.solver !== null) group.dataset.lights = line.solver;
    const points = this.points(line.y);
    const within = points.filter(([x]) => line.budget === null || x <= this.x(line.budget) + 1e-6);
    if (line.low) group.append(this.spread(line));
    for (const start of line.restarts ?? []) {
      group.append(shape("path", { class: "restart", d: `M${this.x(start)} ${this.top}V${this.bottom}` }));
    }
    group.append(shape("path", { d: pathThrough(this.joined(within)), "stroke-dasharray": dash.join(" ") }));
    if (line.budget !== null && within.length) {
      const [x, y] = within.at(-1);
      group.append(shape("path", { class: "thin", d: pathThrough(points.slice(within.length - 1)) }));
      group.append(shape("path", { d: `M${x - 5} ${y - 5}l10 10m-10 0l10 -10` }));
    }
    const gap = this.chart.kind === "points" ? 1 : Math.max(1, Math.floor(points.length / 7));
    for (let i = Math.floor((number * gap) / this.lines.length); i < within.length; i += gap) {
      group.append(marker(line.style, ...within[i]));
    }
    if (this.labelled) {
      group.append(
        shape("path", { class: "thin", d: pathThrough([points.at(-1), [this.right + 22, labelY]]) }),
        marker(line.style, this.right + 26, labelY),
        shape("text", { class: "label", x: this.right + 35, y: labelY + 4 }, shortened(line.name, this.labelLength)),
      );
    }
    return group;
  }

  // Each name beside its line's end, moved apart where they would overlap.
  labelHeights() {
    const ends = this.lines.map((line) => [line, this.y(line.y.at(-1))]).sort((a, b) => a[1] - b[1]);
    let previous = -Infinity;
    return new Map(
      ends.map(([line, y], i) => {
        const lowest = this.bottom - LABEL_HEIGHT * (ends.length - 1 - i);
        previous = Math.min(Math.max(y, previous + LABEL_HEIGHT), lowest);
        return [line, previous];
      }),
    );
  }

  legend() {
    const named = this.lines.filter((line) => !line.faint);
    const items = named.map((line) => element("span", {}, solverKey(line.style), shortened(line.name, 60)));
    const rest = this.lines.length - named.length;
    if (rest) items.push(element("span", { class: "muted" }, `and ${rest} more in faint lines`));
    return element("div", { class: "legend" }, ...items);
  }

  // The values at one position: those of the lines nearest to the pointer, from the top down.
  tooltip(index, pointerY) {
    const { x, y, positions, kind } = this.chart;
    const distance = (line) => Math.abs(this.y(line.y[index]) - pointerY);
    const nearest = this.lines.filter((line) => line.y[index] !== null).sort((a, b) => distance(a) - distance(b));
    const rows = nearest.slice(0, TOOLTIP_ROWS).sort((a, b) => b.y[index] - a.y[index]).map((line) => {
      const hasSpread = line.low && line.low[index] !== null;
      const spread = hasSpread ? `${numberText(line.low[index], y)} to ${numberText(line.high[index], y)}` : "";
      const cells = [[solverKey(line.style), line.name], [numberText(line.y[index], y)], [element("small", {}, spread)]];
      return element("tr", { class: line === nearest[0] ? "best" : "" }, ...cells.map((parts) => element("td", {}, ...parts)));
    });
    const place = kind === "points" ? x.ticks[index][1] : numberText(positions[index]);
    const heading = element("div", { class: "muted" }, `${x.label}: ${place}`);
    return [element("div", { class: "tooltip" }, heading, element("table", {}, ...rows)), nearest[0]];
  }
}

// Brings one solver's lines to the fore.
function light(solver, within = document) {
  for (const line of within.querySelectorAll(".line")) line.classList.toggle("lit", line.dataset.lights === `${solver}`);
}

function followPointer(box, svg, plot) {
  const xs = plot.chart.positions.map(plot.x);
  const cursor = svg.appendChild(shape("path", { class: "cursor" }));
  const clear = () => {
    box.querySelector(".tooltip")?.remove();
    cursor.removeAttribute("d");
    light(null, box);
  };
  const show = (event) => {
    clear();
    const corner = svg.getBoundingClientRect();
    const [x, y] = [event.clientX - corner.left, event.clientY - corner.top];
    const index = xs.reduce((best, each, i) => (Math.abs(each - x) < Math.abs(xs[best] - x) ? i : best), 0);
    const [tooltip, nearest] = plot.tooltip(index, y);
    cursor.setAttribute("d", `M${xs[index]} ${plot.top}V${plot.bottom}`);
    box.append(tooltip);
    const beside = xs[index] > plot.width / 2 ? xs[index] - tooltip.offsetWidth - 12 : xs[index] + 12;
    tooltip.style.left = `${Math.max(0, Math.min(beside, plot.width - tooltip.offsetWidth))}px`;
    if (plot.crowded && nearest) light(nearest.solver, box);
  };
  svg.addEventListener("pointermove", show);
  svg.addEventListener("pointerdown", show);
  svg.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && clear());
  svg.addEventListener("pointercancel", clear);
}

function draw(box) {
  if (!box.clientWidth) return; // it is drawn when it comes into view
  const plot = new Plot(box, charts.get(box));
  const heights = plot.labelled ? plot.labelHeights() : new Map();
  const lines = plot.lines.map((line, number) => plot.line(line, number, heights.get(line)));
  const attributes = { height: plot.bottom + 42, role: "img", "aria-label": plot.chart.title };
  const svg = shape("svg", attributes, plot.frame(), ...lines.reverse(), ...plot.chart.shapes.map((part) => plot.part(part)));
  box.replaceChildren(svg, plot.labelled ? "" : plot.legend());
  box.dataset.width = plot.width;
  if (plot.chart.positions.length) followPointer(box, svg, plot);
}

// Drawing changes a box's height, which an observer may not do within its own frame.
const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (`${target.clientWidth}` !== target.dataset.width) requestAnimationFrame(() => charts.has(target) && draw(target));
  }
});

function addChart(box, chart) {
  charts.set(box, chart);
  draw(box);
  sizes.observe(box);
}

function addChartsIn(parent) {
  for (const box of charts.keys()) {
    if (box.isConnected) continue;
    sizes.unobserve(box);
    charts.delete(box);
  }
  for (const data of parent.querySelectorAll(".chart > script")) addChart(data.parentNode, JSON.parse(data.textContent));
}

function redrawCharts() {
  for (const box of charts.keys()) {
    delete box.dataset.width;
    draw(box);
  }
}
