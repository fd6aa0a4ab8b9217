// uPlot, in the page's colours, at its container's width, with a caption that reads out the values at the cursor.

import { fill, h } from "./dom.js";
import { brief, digits } from "./format.js";

const FONT = '11px Inter, system-ui, -apple-system, "Segoe UI", sans-serif';
const colour = (name, alpha = "") => () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim() + alpha;

/**
 * A line is {label, values, colour, width, dash, dots, filled, sticks}; with `lower` and `upper` it has a band too.
 * `x` and `y` are {write, range, axis}. `more` holds further options of uPlot.
 */
export function chart(page, { title, xs, lines, height = 200, x = {}, y = {}, more = {} }) {
  const [data, series, bands] = [[xs], [{}], []];
  lines = lines.filter(Boolean);
  for (const line of lines) {
    if (line.lower) {
      bands.push({ series: [data.length, data.length + 1], fill: colour(line.colour, "30") });
      data.push(line.upper, line.lower);
      series.push(...[0, 1].map(() => ({ stroke: "transparent", width: 0, points: { show: false } })));
    }
    if (line.values) {
      data.push(line.values);
      series.push(styled(line));
    }
  }
  const [writeX, writeY] = [x.write ?? digits, y.write ?? digits];
  const [caption, canvas] = [h("figcaption"), h(".canvas", { role: "img", "aria-label": title })];
  const readOut = (index) => fill(caption, h("b", index === null ? title : writeX(xs[index])), lines.filter((line) => line.label).map((line) => {
    const swatch = h("i");
    swatch.style.background = `var(--${line.colour})`;
    const [value, lower, upper] = [line.values, line.lower, line.upper].map((each) => each?.[index] ?? null);
    if (index !== null && value === null && lower === null) return null;
    return h("span", swatch, line.label, value !== null && h("b", ` ${writeY(value)}`), lower !== null && ` (${writeY(lower)} to ${writeY(upper)})`);
  }));
  const axis = { font: FONT, stroke: colour("muted"), grid: { stroke: colour("grid"), width: 1 }, ticks: { show: false } };
  const plot = new uPlot({
    width: 300,
    height,
    series,
    bands,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: { x: { time: false, ...(x.range && { range: x.range }) }, y: y.range ? { range: y.range } : {} },
    axes: [
      { ...axis, size: 24, gap: 4, values: (_, ticks) => ticks.map(brief), ...x.axis },
      { ...axis, size: 46, gap: 4, space: 32, values: (_, ticks) => ticks.map((tick) => brief(tick) + (y.suffix ?? "")), ...y.axis },
    ],
    ...more,
    hooks: { setCursor: [(self) => readOut(self.cursor.idx ?? null)], ...more.hooks },
  }, data, canvas);
  readOut(null);
  // The chart must not move under the pointer when its caption changes.
  canvas.addEventListener("pointerenter", () => (caption.style.height = `${caption.offsetHeight}px`));
  canvas.addEventListener("pointerleave", () => (caption.style.height = ""));

  const sizes = new ResizeObserver(([{ contentRect }]) => contentRect.width > 0 && plot.setSize({ width: contentRect.width, height }));
  sizes.observe(canvas);
  document.addEventListener("themechange", () => plot.redraw(), { signal: page.signal });
  page.signal.addEventListener("abort", () => {
    sizes.disconnect();
    plot.destroy();
  });
  return Object.assign(h("figure.chart", caption, canvas), { plot });
}

/** A range of y that starts at 0. */
export const fromZero = (_, least, most) => [0, 1.05 * most || 1];

function styled({ colour: name, alpha = "", width = 1.5, dash, dots, filled, sticks }) {
  const style = { stroke: colour(name, alpha), width, dash, points: { show: false } };
  if (filled) style.fill = colour(name, "30");
  if (dots) style.points = { show: true, size: dots, width: 0, fill: colour(name) };
  if (width === 0) style.paths = () => null;
  return sticks ? { ...style, width: 1, paths: stickPaths } : style;
}

/** A stroke from 0 to each value. Those that share a pixel column are drawn as one. */
function stickPaths(plot, index, first, last) {
  const [stroke, values, zero] = [new Path2D(), plot.data[index], plot.valToPos(0, "y", true)];
  let [column, top, bottom] = [null, zero, zero];
  const flush = () => {
    stroke.moveTo(column, top);
    stroke.lineTo(column, bottom);
    [top, bottom] = [zero, zero];
  };
  for (let row = first; row <= last; row++) {
    if (values[row] === null) continue;
    const [at, reach] = [Math.round(plot.valToPos(plot.data[0][row], "x", true)), plot.valToPos(values[row], "y", true)];
    if (at !== column && column !== null) flush();
    [column, top, bottom] = [at, Math.min(top, reach), Math.max(bottom, reach)];
  }
  if (column !== null) flush();
  return { stroke, fill: null, clip: null };
}
