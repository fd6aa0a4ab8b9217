// A stored series: its figures up to its last date, and what can be done with it.

import { fill, go, h, link } from "../dom.js";
import { counted, duration, listed, modelName, moveOf, sampleOf, spaced } from "../format.js";
import { heading } from "../heading.js";
import { action, badge, dropZone, notices, panel, refusal, state } from "../parts.js";
import { sharedColumns } from "./additions.js";
import { adjustmentsPanel } from "./adjustments.js";
import { launcher } from "./choosing.js";
import { futurePanel } from "./future.js";
import { liveJobs } from "./jobs.js";
import { optionPanels, termRequest } from "./options.js";
import { forecastRequest, historyPanel, riskRequest, subjectAt, tomorrowPanel } from "./outlook.js";

export async function seriesView(page) {
  const path = `series/${page.id}`;
  const series = await page.api.get(path);
  const [row] = (await page.api.get("series/book", { name: series.name })).items;
  const fit = row?.fit_id && !row.error ? await page.api.get(`${path}/latest-fit`) : null;
  const outlet = h(".stack");
  const confirmKind = series.kind === "prices" && action("", "They are prices", outlet, async () => {
    await page.api.send("PATCH", path, { body: { kind: "prices" } });
    page.reload();
  });
  // The book has the doubts that bear on the figures. The others are old, and stand with the adjustments.
  const doubts = row && !series.ended ? row.warnings : series.warnings;
  const others = series.warnings.filter(({ code }) => !doubts.some((each) => each.code === code));
  const warnings = notices(...doubts.map((each) => (each.code === "possible_levels" ? { ...each, buttons: confirmKind } : each)));
  // The book describes an ended series itself, and not the figures of its fit.
  const { period, periods_per_year } = fit?.request.sampling ? fit.result : series;
  const ofFit = fit && series.ended && { unit: series.kind === "prices" ? fit.result.unit : series.unit, period, periods_per_year };
  const subject = fit && subjectAt(page, path, { ...row, ...ofFit, observations: series.observations }, [fit.request.model], warnings);
  const launch = launcher(page, () => series);
  launch.offer(sharedColumns([series]));
  const answers = () => ({
    ...(fit && { Risk: riskRequest(page, subject), Forecast: forecastRequest(subject), Volatility: { path: `${path}/volatility` }, "Term structure": termRequest(subject) }),
    Returns: { path: `${path}/returns` },
    Statistics: { path: `${path}/statistics` },
  });
  const remove = action("", "Delete", outlet, async () => {
    if (!confirm(`Delete the series ${series.name}? Its fits stay.`)) return;
    await page.api.send("DELETE", path);
    go("book");
  });
  const isDue = Boolean(row?.error) || row?.warnings.some((each) => each.code === "refit_due");
  const refit = row?.fit_id && action(isDue ? ".primary" : "", "Refit", outlet, async () => go(`fits/${(await page.api.submit(`${path}/refit`)).id}`));
  const end = action("", series.ended ? "Revive" : "Mark as ended", outlet, async () => {
    if (!series.ended && !confirm(`Mark ${series.name} as ended? It leaves runs and the book's figures, and keeps its history.`)) return;
    await page.api.send("PATCH", path, { body: { ended: !series.ended } });
    page.reload();
  });
  const source = fit && [" · ", link(`fits/${fit.id}`, modelName(fit.request.model)), `, fitted ${duration(fit.age_seconds)} ago`, fit.new_returns > 0 && `, and ${counted(fit.new_returns, moveOf(series.unit))} since`];
  const beside = series.columns.length > 0 && `, with ${listed(series.columns.map(({ name, kind }) => (kind === "regressor" ? name : spaced(name))))}`;
  const { from_date, sampling, week_ends_on, closed_days } = fit?.request ?? {};
  page.show(
    heading(page, series.name, [series.ended && badge("ended", "yellow"), series.tags.map((tag) => badge(tag)), sampleOf(series), beside, source], { tables: answers, requests: answers, actions: [refit, end, remove] }),
    outlet,
    row?.error && refusal({ message: row.error }),
    warnings,
    fit && [futurePanel(page, subject), tomorrowPanel(page, subject), historyPanel(page, subject, { from_date, sampling, week_ends_on, closed_days }), optionPanels(page, subject)],
    adjustmentsPanel(page, series, others),
    panel(row?.fit_id ? "Try another model" : "It has no current fit. Estimate one", launch),
    appending(page, path),
    panel("Its jobs", await liveJobs(page, "jobs", { series_id: page.id, limit: 10 }, state("No jobs yet", h("p", "Fit it above.")))),
  );
}

function appending(page, path) {
  const outlet = h(".stack");
  const zone = dropZone(page, "Drop newer rows here to append them, or choose a file", "Rows that are stored already are harmless.", (file) => {
    const send = (correction) => async () => {
      const done = await page.api.post(`${path}/observations`, file, { correction });
      fill(outlet, h("p.notice.plain", { role: "status" }, `${done.added} added, ${done.unchanged} unchanged, ${done.corrected} corrected${done.completed ? `, ${done.completed} completed` : ""}.`, h("button", { onclick: page.reload }, "Show the new figures")), notices(...done.warnings));
    };
    const correction = h("input", { type: "checkbox" });
    const outcome = h(".stack");
    const button = action(".primary", "Append", outcome, () => send(correction.checked)());
    fill(outlet, panel(file.name, h("label", correction, " Replace stored values that differ"), h(".row", button), outcome));
    button.focus();
  });
  zone.classList.add("small");
  return [zone, outlet];
}
