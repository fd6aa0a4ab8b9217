// What jobs of all kinds share: their progress, their failure, their request, and their list.

import { pause } from "../api.js";
import { fill, h, link } from "../dom.js";
import { capital, counted, duration, modelName, moment, spaced } from "../format.js";
import { heading } from "../heading.js";
import { action, badge, panel, prose, refusal, state, statusBadge } from "../parts.js";
import { table } from "../table.js";

const hasEnded = (job) => !["queued", "running"].includes(job.status);
const pluralOf = (kind) => (kind === "analysis" ? "analyses" : `${kind.replace("_", "-")}s`);
// A part of a joint fit has no page but its parent's.
const routeOf = (job) => (job.kind === "joint_part" ? `joint-fits/${job.parent_id}` : `${pluralOf(job.kind)}/${job.id}`);
const isJoint = (kind) => kind.startsWith("joint_");
export const notConverged = ({ converged, warnings }) =>
  !converged && !warnings.some((each) => each.code === "not_converged") && { code: "not_converged", message: "Do not rely on these numbers." };

const topOf = (page, job) => heading(page, capital(spaced(job.kind)), subjectOf(job), { requests: requestsOf(job) });

/** Shows the job until it ends, and returns it. */
export async function endedJob(page, kind) {
  const path = routeOf({ kind, id: page.id });
  let job = await page.api.get(path);
  const [status, bar, outlet] = [h("p", { role: "status" }), h("progress", { max: 1, "aria-label": "Progress" }), h(".stack")];
  if (!hasEnded(job)) {
    const cancel = action("", "Cancel", outlet, () => page.api.post(`${path}/cancel`));
    page.show(topOf(page, job), panel(null, state(`Working on the ${spaced(kind)}`, bar, status, h("p", "You can leave this page: the job goes on, under Jobs."), cancel, outlet)));
  }
  while (!hasEnded(job)) {
    if (job.status === "running") bar.value = job.progress;
    fill(status, job.status === "running" ? `${Math.floor(100 * job.progress)}% done` : "Waiting for a worker. After a first start, that can take a minute.");
    try {
      job = await page.api.get(path, { wait: 0.5 });
    } catch (error) {
      if (!error.mayPass) throw error;
      fill(outlet, refusal(error, " Trying again."));
      await pause(2, page.signal);
      fill(outlet);
    }
  }
  return job;
}

/** Shows the job until it ends, and returns it if it has succeeded. */
export async function succeededJob(page, kind) {
  const job = await endedJob(page, kind);
  if (job.status === "succeeded") return (await withNames(page, [job]))[0];
  const again = job.series_id ? link(`series/${job.series_id}`, "Try again from its series") : link("", "Start a new fit");
  page.show(topOf(page, job), panel(null, state(`The ${spaced(kind)} ${job.error ? "failed" : "was cancelled"}`, job.error && h("p.notice.grave", { role: "alert" }, prose(job.error.detail)), again)));
  return null;
}

export function requestsOf(job) {
  const read = { "Read this job": { path: routeOf(job) } };
  if (job.kind === "run") return { ...read, "Run its schedule again": { path: `schedules/${job.request.schedule_id}/run`, body: {} } };
  if (job.kind === "analysis" || isJoint(job.kind)) return read;
  const body = Object.fromEntries(Object.entries(job.request).filter(([, value]) => value !== null));
  const label = job.series_id ? "Make it again, from the series as it is now" : "Make it again; data.json holds the values, the dates and any adjustments";
  return { [label]: { path: `${job.kind}s`, query: { wait: 60 }, body, merges: !job.series_id }, ...read };
}

export function subjectOf({ kind, request }) {
  if (kind === "joint_part") return `${request.part + 1} of ${request.parts}`;
  if (kind === "run" || isJoint(kind)) return counted(request.series, "series", "series");
  if (kind === "analysis") return spaced(request.kind);
  return request.models ? counted(request.models.length, "model") : `${modelName(request.model)}, by ${request.method}`;
}

export const titleOf = (job) => (job.name ? `${capital(job.kind)} of ${job.name}` : capital(spaced(job.kind)));

/** Adds the `name` of each job's series; null if that was deleted. */
export async function withNames(page, jobs) {
  page.names ??= new Map();
  const unknown = [...new Set(jobs.map((job) => job.series_id).filter((id) => id && !page.names.has(id)))];
  const found = unknown.length ? await page.api.all("series", { series_id: unknown }) : [];
  unknown.forEach((id) => page.names.set(id, found.find((each) => each.id === id)?.name));
  return jobs.map((job) => ({ ...job, name: page.names.get(job.series_id) ?? null }));
}

export function jobsTable(page, jobs, outlet = h(".stack")) {
  const seconds = (job) => (job.started_at && job.finished_at ? (new Date(job.finished_at) - new Date(job.started_at)) / 1000 : null);
  const outcome = (job) => {
    if (!hasEnded(job)) return [h("progress", { max: 1, value: job.progress, "aria-label": "Progress" }), action("", "Cancel", outlet, () => page.api.post(`jobs/${job.id}/cancel`))];
    const { converged, failed, flagged, warnings = [] } = job.result ?? {};
    return [
      job.error && badge(job.error.code, "red", job.error.detail),
      converged === false && badge("not converged", "red"),
      failed > 0 && badge(`${failed} failed`, "red"),
      flagged > 0 && badge(`${flagged} flagged`, "yellow"),
      warnings.length > 0 && badge(counted(warnings.length, "warning"), "yellow"),
    ];
  };
  return table("Jobs", [
    { title: "Job", kind: "name", cell: (job) => link(routeOf(job), titleOf(job)) },
    { title: "What", kind: "prose", cell: (job) => [subjectOf(job), job.parent_id !== null && job.kind !== "joint_part" && h("span.muted", " · part of a run or comparison")] },
    { title: "Made", cell: (job) => moment(job.created_at) },
    { title: "Took", kind: "number", cell: (job) => duration(seconds(job)) },
    { title: "Status", cell: (job) => statusBadge(job.status) },
    { title: "Notes", cell: outcome },
  ], jobs);
}

export const jobRows = (jobs) => jobs.map(({ id, kind, name, series_id, status, progress, created_at, finished_at, error }) =>
  ({ id, kind, series: name, series_id, status, progress, created_at, finished_at, error: error?.detail }));

/** Why the automatic model became this one. */
export const reasonOf = (job) => job.model_reason && h("p.muted", job.model_reason.replaceAll("`", ""));
