// The columns that the book and a run's report share.

import { h } from "../dom.js";
import { amount, asShown, day, digits, fixed } from "../format.js";
import { field } from "../parts.js";
import { number } from "../table.js";

export const lastDate = { title: "Last date", by: (row) => row.last_date, cell: (row) => day(row.last_date) };
export const period = { title: "Period", by: (row) => row.period, cell: (row) => [row.period ?? "–", row.unit === "absolute" && h("span.muted", ", own unit")] };
export const assumedUnit = (row) => row.unit_assumed === true && { code: "unit_assumed", message: `If the returns are not in ${row.unit}, these figures are off by a factor of 100.` };
/** `valueOf` gives a row's figure in that row's unit. */
export const figure = (title, valueOf) => number(title, (row) => asShown(valueOf(row), row.unit), (_, row) => amount(valueOf(row) ?? null, row.unit));

/** Figures for different periods must not pass for comparable. */
export function mixedPeriods(rows) {
  const periods = [...new Set(rows.filter((row) => row.period && (row.volatility ?? row.var) !== null).map((row) => row.period))].sort();
  return periods.length > 1 && h("p.notice", h("strong", "Mixed periods."), `These figures are for different periods (${periods.join(", ")}). Compare only rows that share one.`);
}

export const varChange = number("VaR change", (row) => asShown(row.change?.var, row.unit), (value, row) => {
  if (value === null) return "–";
  const isAbsolute = row.unit === "absolute";
  const size = isAbsolute || asShown(row.var, row.unit) < 0.1 ? digits(Math.abs(value), 2) : fixed(Math.abs(value), 2);
  const title = `In ${isAbsolute ? "its own unit" : "percentage points"}${row.change.since ? `, since ${day(row.change.since)}` : ""}`;
  return Number(size) === 0 ? h("span", { title }, size) : h(`span.${value > 0 ? "red" : "green"}`, { title }, `${value > 0 ? "+" : "−"}${size}`);
});

/** A box whose `apply` keeps the rows that hold its words. */
export function rowFilter(page, wordsOf, oninput) {
  const input = h("input", { type: "search", placeholder: "Name, tag or warning", value: page.query.get("find") });
  input.addEventListener("input", () => oninput(page.remember("find", input.value)));
  const apply = (rows) => rows.filter((row) => wordsOf(row).join(" ").replaceAll("_", " ").toLowerCase().includes(input.value.trim().toLowerCase().replaceAll("_", " ")));
  return Object.assign(h(".inline", field("Find", input)), { apply });
}
