// A fit: tomorrow's figures first, and then what they rest on.

import { h, link } from "../dom.js";
import { moment, sampleOf } from "../format.js";
import { heading } from "../heading.js";
import { notices, panel } from "../parts.js";
import { checkPanels } from "./checks.js";
import { futurePanel } from "./future.js";
import { notConverged, reasonOf, requestsOf, subjectOf, succeededJob, titleOf } from "./job.js";
import { optionPanels, termRequest } from "./options.js";
import { forecastRequest, historyPanel, riskRequest, subjectAt, tomorrowPanel } from "./outlook.js";
import { parametersPanel } from "./parameters.js";

export async function fitView(page) {
  const job = await succeededJob(page, "fit");
  if (!job) return;
  const [{ result }, path, isWhole] = [job, `fits/${job.id}`, !job.pruned_at];
  const subject = subjectAt(page, path, result, [job.request.model], notices(...result.warnings, notConverged(result)));
  const answers = () => ({ Risk: riskRequest(page, subject), Forecast: forecastRequest(subject), Volatility: isWhole && { path: `${path}/volatility` }, "Term structure": termRequest(subject) });
  const tables = () => ({
    ...answers(),
    Parameters: { rows: Object.entries({ ...result.parameters, ...result.derived }).map(([parameter, value]) => ({ parameter, ...value })) },
    Returns: { path: `${path}/returns` },
    Draws: isWhole && Object.values(result.parameters).some((each) => each.ess) && { path: `${path}/draws` },
    Residuals: isWhole && { path: `${path}/diagnostics` },
  });
  const about = [`${subjectOf(job)} · ${sampleOf(result)} · fitted ${moment(job.finished_at)}`, job.name && [" · ", link(`series/${job.series_id}`, "the series today")]];
  page.show(
    heading(page, titleOf(job), about, { tables, requests: () => ({ ...requestsOf(job), ...answers() }) }),
    subject.warnings,
    reasonOf(job),
    futurePanel(page, subject),
    tomorrowPanel(page, subject),
    isWhole ? historyPanel(page, subject) : panel("Paths and chains", h("p.muted", `They were pruned on ${moment(job.pruned_at)}. Send its request again to get them back.`)),
    parametersPanel(result, subject.unit),
    optionPanels(page, subject),
    isWhole && checkPanels(page, subject),
  );
}
