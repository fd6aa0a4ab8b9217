// A run's report.

import { h, link } from "../dom.js";
import { counted, fixed, level, modelName, moment, spaced } from "../format.js";
import { heading } from "../heading.js";
import { badge, figures, notices, panel, prose, state, warningBadges } from "../parts.js";
import { table } from "../table.js";
import { assumedUnit, figure, lastDate, mixedPeriods, period, rowFilter, varChange } from "./figures.js";
import { endedJob, requestsOf } from "./job.js";
import { portfoliosTable } from "./joint.js";

export async function runView(page) {
  const job = await endedJob(page, "run");
  const [{ request }, report] = [job, { path: `runs/${job.id}/report` }];
  const result = job.result ?? (await page.api.ask(report));
  const further = request.risk.horizons.flatMap((horizon) => request.risk.levels.map((each) => [each, horizon])).filter(([each, horizon]) => each !== 0.99 || horizon !== 1);
  const riskAt = (each, horizon) => (row) => row.risk.find((found) => found.level === each && found.horizon === horizon)?.var;
  const trouble = (row) => (row.error ? 100 : 0) + 2 * row.flags.length + row.warnings.length;
  const notes = (row) => [
    row.error && h("span.red", prose(row.error)),
    warningBadges([assumedUnit(row), ...row.warnings]),
    row.flags.filter((flag) => !row.warnings.some((each) => each.code === flag)).map((flag) => badge(spaced(flag), flag === "not_converged" ? "red" : "yellow")),
  ];
  const list = table("Report", [
    { title: "Series", kind: "name", by: (row) => row.name, cell: (row) => (row.fit_id && row.name ? link(`fits/${row.fit_id}`, row.name) : row.name ?? "(deleted)") },
    lastDate,
    period,
    figure("Volatility", (row) => row.volatility),
    figure("VaR 99%", (row) => row.var),
    varChange,
    figure("Shortfall", (row) => row.es),
    ...further.map(([each, horizon]) => figure(`VaR ${level(each)} over ${counted(horizon, "period")}`, riskAt(each, horizon))),
    request.comparison && { title: "Model", by: (row) => modelName(row.model), cell: (row) => modelName(row.model) },
    { title: "Became current", by: (row) => Number(row.became_current), cell: (row) => (row.became_current === null ? "–" : row.became_current ? "yes" : "no") },
    { title: "Flags", kind: "prose", by: (row) => -trouble(row), cell: notes },
  ], [], { title: "Flags" });
  const filter = rowFilter(page, (row) => [row.name, row.status, ...row.flags, ...row.warnings.map((each) => each.code)], () => list.show(filter.apply(result.rows)));
  list.show(filter.apply(result.rows));
  const about = [job.status !== "succeeded" && badge(job.status, "red"), !request.official && badge("challenger"), `Ended ${moment(job.finished_at)} · `, link(`schedules/${request.schedule_id}`, "its schedule"), result.previous_run_id && [" · ", link(`runs/${result.previous_run_id}`, "the run before")]];
  page.show(
    heading(page, `Run of ${moment(job.created_at)}`, about, { tables: { Report: report }, requests: { "Its report": report, ...requestsOf(job) } }),
    notices(...result.warnings),
    panel(null, figures(["Succeeded", fixed(result.succeeded)], ["Failed", h(`span.${result.failed ? "red" : ""}`, fixed(result.failed))], ["Flagged", fixed(result.flagged)], ["Started warm", fixed(result.warm)])),
    result.portfolios.length > 0 && panel("Portfolios", portfoliosTable(result.portfolios)),
    (result.rows.length > 0 || !result.portfolios.length) && panel(null, result.rows.length ? [filter, mixedPeriods(result.rows), list] : state("It found no series", h("p", "Tag some in the ", link("book", "book"), " as the schedule asks."))),
  );
}
