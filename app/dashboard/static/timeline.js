// Charts over time that zoom together. Rows are evenly spaced, as the model sees them, so weekends leave no gaps.

import { chart } from "./chart.js";
import { h } from "./dom.js";
import { axisOf, day, fixed } from "./format.js";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const SPANS = { "3M": 0.25, "1Y": 1, "3Y": 3, "10Y": 10, All: Infinity };
const FEWEST_ROWS = 10;
let timelines = 0;

/** `size` rows, and `ahead` more for a forecast. Each of `panes` is the options of a chart, and may have a `unit` of its own. */
export function timeline(page, { dates, size, ahead = 0, periodsPerYear, unit, opening = "All", panes }) {
  const last = size + ahead - 1;
  const xs = Array.from({ length: last + 1 }, (_, row) => row);
  const write = (row) => (row >= size ? `${row - size + 1} ahead` : dates ? day(dates[row]) : `Row ${fixed(row + 1)}`);
  const key = `timeline-${timelines++}`;
  let [from, to] = [0, last];

  function zoom(least, most, label = null) {
    const width = Math.min(Math.max(most - least, FEWEST_ROWS), last);
    from = Math.min(Math.max((least + most - width) / 2, 0), last - width);
    to = from + width;
    charts.forEach(({ plot }) => plot.setScale("x", { min: from, max: to }));
    buttons.forEach((button) => (button.ariaPressed = String(button.textContent === label)));
    frame.dataset.rows = `${Math.round(from)}-${Math.round(to)}`;
  }

  const showSpan = (label) => zoom(Math.max(size - SPANS[label] * periodsPerYear, 0), last, label);
  const zoomToSelection = (plot) => {
    const { left, width } = plot.select;
    if (width > 4) zoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
    plot.setSelect({ left: 0, width: 0 }, false);
  };
  const onkeydown = (event) => {
    const step = (to - from) / 4;
    const moves = { ArrowLeft: [-1, -1], ArrowRight: [1, 1], "+": [1, -1], "=": [1, -1], "-": [-2, 2] }[event.key];
    if (!moves || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    zoom(from + moves[0] * step, to + moves[1] * step);
  };
  const charts = panes.map((pane) => chart(page, {
    ...pane,
    xs,
    x: { write, axis: calendarAxis(dates, size, write) },
    y: { ...axisOf(pane.unit ?? unit), ...pane.y },
    more: {
      cursor: { y: false, points: { show: false }, drag: { x: true, y: false, setScale: false }, bind: { dblclick: () => null }, sync: { key, filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } } },
      hooks: { setSelect: [zoomToSelection] },
    },
  }));
  const labels = Object.keys(SPANS).filter((label) => label === "All" || (SPANS[label] * periodsPerYear < size && SPANS[label] * periodsPerYear >= FEWEST_ROWS));
  const buttons = labels.map((label) => h("button.quiet", { type: "button", onclick: () => showSpan(label) }, label));
  const help = "Drag to zoom. With the keyboard: + and − zoom, the arrows move.";
  const frame = h(".stack.timeline", { tabindex: 0, role: "group", "aria-label": help, onkeydown, ondblclick: () => showSpan("All") }, charts);
  showSpan(labels.includes(opening) ? opening : "All");
  return h(".stack", frame, h(".row.spread", h("small.muted", help), h(".row", buttons)));
}

/** Ticks where a year, a month, a day or an hour begins: the finest of which few enough are in view. */
function calendarAxis(dates, size, write) {
  if (!dates) return { space: 90, incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5], values: (_, rows) => rows.map((row) => (row < size ? fixed(row) : "")) };
  const starts = [4, 7, 10, 13].map((length) => dates.flatMap((date, row) => (row && date.slice(0, length) !== dates[row - 1].slice(0, length) ? [row] : [])));
  const names = [
    (date) => date.slice(0, 4),
    (date) => `${MONTHS[date.slice(5, 7) - 1]} ${date.slice(0, 4)}`,
    (date) => `${Number(date.slice(8, 10))} ${MONTHS[date.slice(5, 7) - 1]} ${date.slice(2, 4)}`,
    (date) => (date.length > 10 ? `${date.slice(5, 10)} ${date.slice(11, 16)}` : date),
  ];
  let grain = 0;
  return {
    splits(plot, _, least, most) {
      const room = Math.max(plot.width / 110, 2);
      const inView = starts.map((rows) => rows.filter((row) => row >= least && row <= most));
      grain = inView.findIndex((rows) => rows.length >= Math.min(room / 2, 4));
      if (grain < 0) grain = starts.length - 1;
      const every = Math.ceil(inView[grain].length / room);
      return inView[grain].filter((_, index) => index % every === 0);
    },
    values: (_, rows) => rows.map((row) => (dates[row] ? names[grain](dates[row]) : write(row))),
  };
}
