// Tables. A long one sorts all its rows but draws only those that the reader has scrolled to.

import { fill, h } from "./dom.js";
import { fixed } from "./format.js";

const ROWS_AT_ONCE = 100;
const collator = new Intl.Collator("en", { numeric: true });

/** A column is {title, cell, kind, by}: `kind` is its class, and `by` gives the value that it sorts by. */
export function table(label, columns, rows = [], sorting = null) {
  columns = columns.filter(Boolean);
  let most = ROWS_AT_ONCE;
  const [body, drawn] = [h("tbody"), new WeakMap()];
  const more = h("button", { onclick: () => draw((most += ROWS_AT_ONCE)) });
  const headings = columns.map((column) => h(`th.${column.kind ?? ""}`, { scope: "col" },
    column.by ? h("button", { onclick: () => sortBy(column) }, column.title) : column.title));

  function sortBy(column) {
    const isDescending = sorting?.title === column.title ? !sorting.isDescending : column.kind === "number";
    sorting = { title: column.title, isDescending };
    draw();
  }

  function draw() {
    const column = columns.find((each) => each.title === sorting?.title);
    headings.forEach((heading, index) => {
      heading.ariaSort = columns[index] === column ? (sorting.isDescending ? "descending" : "ascending") : null;
    });
    const wanted = (column ? sorted(rows, column.by, sorting.isDescending) : rows).slice(0, most).map((row) => {
      if (!drawn.has(row)) drawn.set(row, h("tr", columns.map((each) => h(`td.${each.kind ?? ""}`, [each.cell(row)]))));
      return drawn.get(row);
    });
    // Rows that stay are not touched, so that a live table keeps the keyboard's focus.
    const kept = new Set(wanted);
    [...body.children].filter((each) => !kept.has(each)).forEach((each) => each.remove());
    wanted.forEach((each, index) => body.children[index] === each || body.insertBefore(each, body.children[index] ?? null));
    more.hidden = rows.length <= most;
    fill(more, `Show more of ${fixed(rows.length)}`);
  }

  new IntersectionObserver((seen) => seen.at(-1).isIntersecting && more.click(), { rootMargin: "600px" }).observe(more);
  const element = h(".stack", h(".scroller", h("table", { "aria-label": label }, h("thead", h("tr", headings)), body)), more);
  element.show = (next) => draw((rows = next));
  draw();
  return element;
}

export const number = (title, by, write) => ({ title, by, kind: "number", cell: (row) => write(by(row), row) });

/** Rows without a value come last, in either direction. */
function sorted(rows, by, isDescending) {
  const keyed = rows.map((row) => [by(row) ?? null, row]);
  keyed.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return (isDescending ? -1 : 1) * (typeof a === "string" ? collator.compare(a, b) : a - b);
  });
  return keyed.map(([, row]) => row);
}
