// A comparison: the models ranked, with the evidence in words.

import { h, link } from "../dom.js";
import { capital, digits, fixed, modelName, sampleOf } from "../format.js";
import { heading } from "../heading.js";
import { badge, notices, panel, prose } from "../parts.js";
import { table } from "../table.js";
import { futurePanel } from "./future.js";
import { notConverged, requestsOf, subjectOf, succeededJob, titleOf } from "./job.js";
import { forecastRequest, riskRequest, subjectAt, tomorrowPanel } from "./outlook.js";

export async function comparisonView(page) {
  const job = await succeededJob(page, "comparison");
  if (!job) return;
  const [{ result }, path] = [job, `comparisons/${job.id}`];
  const subject = subjectAt(page, path, result, result.models.map((each) => each.model), notices(...result.warnings, notConverged(result)));
  const evidence = (each) => each.log_marginal_likelihood?.value ?? -Infinity;
  const ranked = result.models.toSorted((a, b) => evidence(b) - evidence(a)).map((each, index) => ({ ...each, rank: index + 1 }));
  const answers = () => ({ Models: { path: `${path}/models` }, Risk: riskRequest(page, subject), Forecast: forecastRequest(subject) });
  page.show(
    heading(page, titleOf(job), `${subjectOf(job)} · ${sampleOf(result)}`, { tables: answers, requests: () => ({ ...requestsOf(job), ...answers() }) }),
    subject.warnings,
    panel("Which model the returns favour", h("p.lead", result.conclusion), table("Models", [
      { title: "Rank", cell: (row) => row.rank },
      { title: "Model", kind: "name.whole", cell: (row) => (row.fit_id ? link(`fits/${row.fit_id}`, modelName(row.model)) : modelName(row.model)) },
      { title: "Probability", cell: probability },
      { title: "Log marginal likelihood", kind: "number", cell: ({ log_marginal_likelihood: each }) => (each ? `${fixed(each.value, 2)} ± ${fixed(each.se, 2)}` : "–") },
      { title: "Evidence against it", kind: "prose", cell: verdict },
    ], ranked), h("small.muted", "All models were equally probable beforehand. The words are Jeffreys's scale.")),
    futurePanel(page, subject),
    tomorrowPanel(page, subject, ", averaged over the models,"),
  );
}

function probability({ probability: value }) {
  if (value === null) return "–";
  const bar = h("span.share");
  bar.style.width = `${Math.max(120 * value, 1)}px`;
  return [bar, value < 0.001 ? "< 0.1%" : `${fixed(100 * value, 1)}%`];
}

function verdict({ error, converged, evidence_against: against }) {
  if (error) return h("span.red", prose(error));
  const odds = (log) => (log > Math.log(1e6) ? "over a million" : digits(Math.exp(log), 2));
  return [
    !converged && badge("not converged", "red"),
    against ? [capital(against.jeffreys), h("span.muted", `: the best is ${odds(against.log_bayes_factor)} times as likely`)] : badge("most probable", "green"),
  ];
}
