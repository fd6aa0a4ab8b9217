// The columns that the book and a run's report share.

import { h } from "../dom.js";
import { day, digits, fixed, percent, toPercent } from "../format.js";
import { badge, field } from "../parts.js";
import { number } from "../table.js";

export const lastDate = { title: "Last date", by: (row) => row.last_date, cell: (row) => day(row.last_date) };
export const assumedUnit = (row) => row.unit_assumed === true && badge("unit assumed", "red", `If the returns are not in ${row.unit}, these figures are off by a factor of 100.`);
export const figure = (title, name) => number(title, (row) => toPercent(row[name], row.unit), (value) => percent(value));

export const varChange = number("VaR change", (row) => toPercent(row.change?.var, row.unit), (value, row) => {
  if (value === null) return "–";
  const size = toPercent(row.var, row.unit) < 0.1 ? digits(Math.abs(value), 2) : fixed(Math.abs(value), 2);
  const title = `In percentage points${row.change.since ? `, since ${day(row.change.since)}` : ""}`;
  return Number(size) === 0 ? h("span", { title }, size) : h(`span.${value > 0 ? "red" : "green"}`, { title }, `${value > 0 ? "+" : "−"}${size}`);
});

/** A box whose `apply` keeps the rows that hold its words. */
export function rowFilter(page, wordsOf, oninput) {
  const input = h("input", { type: "search", placeholder: "Name, tag or warning", value: page.query.get("find") });
  input.addEventListener("input", () => oninput(page.remember("find", input.value)));
  const apply = (rows) => rows.filter((row) => wordsOf(row).join(" ").replaceAll("_", " ").toLowerCase().includes(input.value.trim().toLowerCase().replaceAll("_", " ")));
  return Object.assign(h(".inline", field("Find", input)), { apply });
}
