// Joint fits, joint backtests, and the portfolios of a run.

import { h, link } from "../dom.js";
import { amount, counted, day, digits, fixed, level, pValue } from "../format.js";
import { heading } from "../heading.js";
import { badge, notices, panel, prose, warningBadges } from "../parts.js";
import { table } from "../table.js";
import { notConverged, requestsOf, subjectOf, succeededJob } from "./job.js";

const number = (title, cell) => ({ title, kind: "number", cell });
const money = (value) => (Math.abs(value) < 1000 ? digits(value) : fixed(value));

async function show(page, kind, title, panelOf) {
  const job = await succeededJob(page, kind);
  if (!job) return;
  const { result } = job;
  const span = result.first_date ? `, ${day(result.first_date)} to ${day(result.last_date)}` : "";
  page.show(
    heading(page, title, `${subjectOf(job)} · ${counted(result.observations, "period")}${span}`, { requests: requestsOf(job) }),
    notices(notConverged(result), ...result.warnings),
    panel(null, panelOf(result)),
  );
}

export const jointFitView = (page) => show(page, "joint_fit", "Joint fit", ({ series }) => table("Series", [
  { title: "Series", kind: "name", cell: (row) => row.name },
  number("Returns", (row) => fixed(row.observations)),
  { title: "Last date", cell: (row) => day(row.last_date) },
  number("Next volatility", (row) => amount(row.volatility, row.unit)),
  number("Loading", (row) => (row.loading === null ? "–" : digits(row.loading))),
  { title: "Follows", kind: "prose", cell: (row) => (row.same_as ? `the same as ${row.same_as}` : Object.keys(row.follows).join(", ")) },
], series));

export const jointBacktestView = (page) => show(page, "joint_backtest", "Joint backtest", ({ portfolios }) => table("Scores", [
  { title: "Portfolio", kind: "name", cell: (row) => row.name },
  { title: "Forecaster", cell: (row) => row.forecaster },
  number("Level", (row) => level(row.level)),
  number("Violations", (row) => fixed(row.violations)),
  number("Expected", (row) => fixed(row.expected_violations, 1)),
  number("Kupiec p", (row) => pValue(row.kupiec_p)),
  number("QLIKE", (row) => fixed(row.qlike, 3)),
  { title: "Light", cell: (row) => badge(row.traffic_light, row.traffic_light) },
], Object.entries(portfolios).flatMap(([name, own]) => Object.entries({ "this model": own, ...own.baselines })
  .flatMap(([forecaster, { levels, qlike }]) => levels.map((each) => ({ name, forecaster, qlike, ...each }))))));

export const portfoliosTable = (portfolios) => table("Portfolios", [
  { title: "Portfolio", kind: "name", cell: (row) => (row.fit_id && row.name ? link(`joint-fits/${row.fit_id}`, row.name) : row.name ?? "(deleted)") },
  { title: "Last date", cell: (row) => day(row.last_date) },
  { title: "Figure", cell: (row) => (row.error ? "–" : `${level(row.level)} over ${counted(row.horizon, "period")}, in ${row.currency}`) },
  number("VaR", (row) => (row.error ? "–" : money(row.var))),
  number("Shortfall", (row) => (row.error ? "–" : money(row.es))),
  { title: "Notes", kind: "prose", cell: (row) => [row.error && h("span.red", prose(row.error)), warningBadges(row.warnings)] },
], portfolios.flatMap((row) => (row.error ? [row] : row.risk.map((figure) => ({ ...row, ...figure })))));
