// An analysis: its conclusion, and each of its tables as it comes.

import { h } from "../dom.js";
import { capital, counted, day, digits, spaced } from "../format.js";
import { heading } from "../heading.js";
import { notices, panel } from "../parts.js";
import { table } from "../table.js";
import { requestsOf, subjectOf, succeededJob } from "./job.js";

const KEYED = { columns: "column", parameters: "parameter" };
const isRecord = (value) => value !== null && typeof value === "object";

export async function analysisView(page) {
  const job = await succeededJob(page, "analysis");
  if (!job) return;
  const { warnings, ...result } = job.result;
  const span = result.first_date ? `, ${day(result.first_date)} to ${day(result.last_date)}` : "";
  const tables = Object.entries(result).map(([name, value]) => [name, rowsOf(name, value)]).filter(([, rows]) => rows.length);
  page.show(
    heading(page, "Analysis", `${subjectOf(job)} · ${counted(result.observations, "row")}${span}`, { requests: requestsOf(job) }),
    notices(...warnings),
    panel(null, h("p.lead", result.conclusion)),
    tables.map(([name, rows]) => panel(capital(spaced(name)), table(spaced(name), columnsOf(rows), rows))),
  );
}

function rowsOf(name, value) {
  if (name in KEYED) return Object.entries(value).map(([key, row]) => ({ [KEYED[name]]: key, ...row }));
  return Array.isArray(value) ? value.filter(isRecord) : [];
}

function columnsOf(rows) {
  const shown = Object.keys(rows[0]).filter((key) => rows.some((row) => row[key] !== null));
  const isText = (key) => typeof rows[0][key] === "string";
  return [...shown.filter(isText), ...shown.filter((key) => !isText(key))].map((key) => ({
    title: spaced(key),
    kind: isText(key) ? "name" : "number",
    cell: (row) => written(row[key]),
  }));
}

function written(value) {
  if (isRecord(value)) return Object.entries(value).map(([name, each]) => `${name} ${written(each)}`).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "string" || Number.isInteger(value) ? String(value) : digits(value, 4);
}
