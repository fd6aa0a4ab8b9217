// Schedules, and each one's runs.

import { fill, go, h, link } from "../dom.js";
import { counted, level, modelName } from "../format.js";
import { heading } from "../heading.js";
import { action, badge, facts, field, later, panel, state, statusBadge } from "../parts.js";
import { table } from "../table.js";
import { sharedColumns } from "./additions.js";
import { modelChoice } from "./choosing.js";
import { jobRows } from "./job.js";
import { liveJobs } from "./jobs.js";

const DEFINITION = ["name", "cron", "time_zone", "tags", "series_ids", "fit", "comparison", "risk", "stale_after_days", "official", "start", "paused"];
const nameOf = (schedule) => schedule.name ?? `Schedule ${schedule.id.slice(-6)}`;
// As the clocks of its own zone show it.
const wallTime = (time) => `${new Date(time.slice(0, 10)).toUTCString().slice(0, 3)} ${time.slice(0, 16).replace("T", " ")}`;
const nextRun = (schedule) => (schedule.paused ? badge("paused", "yellow") : schedule.next_runs[0] ? wallTime(schedule.next_runs[0]) : "never");
const coverage = ({ tags, series_ids }) => [tags.map((tag) => badge(tag)), series_ids.length > 0 && counted(series_ids.length, "named series", "named series")];
const task = ({ fit, comparison }) => (comparison ? `The best of ${comparison.models?.length ?? 10} models` : modelName(fit?.model ?? { errors: "normal" }));

export async function schedulesView(page) {
  const [schedules, runs] = await Promise.all([page.api.all("schedules"), page.api.get("runs", { limit: 200 })]);
  const lastRun = ({ last_run_id: id }) => {
    const run = runs.items.find((each) => each.id === id);
    return id ? [link(`runs/${id}`, "Report"), " ", run && statusBadge(run.status), run?.result?.failed > 0 && badge(`${run.result.failed} failed`, "red")] : "–";
  };
  const rows = schedules.map(({ id, name, cron, time_zone, paused, tags, next_runs, last_run_id, official }) => ({ id, name, cron, time_zone, paused, tags: tags.join(" "), next_run: next_runs[0], last_run_id, official }));
  page.show(
    heading(page, "Schedules", "Each estimates its series again, and reports what has changed.", { tables: { Schedules: { rows } }, requests: { "List them": { path: "schedules" } } }),
    panel(null, schedules.length ? table("Schedules", [
      { title: "Schedule", kind: "name", cell: (each) => [link(`schedules/${each.id}`, nameOf(each)), !each.official && [" ", badge("challenger")]] },
      { title: "When", cell: (each) => [h("code", each.cron), h("span.muted", ` ${each.time_zone}`)] },
      { title: "Next run", cell: nextRun },
      { title: "Series", cell: coverage },
      { title: "Model", cell: task },
      { title: "Last run", cell: lastRun },
    ], schedules) : state("No schedules yet", h("p", "Make one below, and the book is fresh every morning."))),
    panel("New schedule", later("the series", () => newSchedule(page))),
  );
}

async function newSchedule(page) {
  const series = await page.api.all("series");
  if (!series.length) return h("p.muted", "A schedule needs stored series. Add some to the ", link("book", "book"), " first.");
  const tags = [...new Set(series.flatMap((each) => each.tags))].sort();
  const covered = [
    ...tags.map((tag) => [`All tagged ${tag}, later ones too`, { tags: [tag] }, series.filter((each) => each.tags.includes(tag))]),
    [`The ${counted(series.length, "series", "series")} stored now`, { series_ids: series.map((each) => each.id) }, series],
  ];
  const text = (value, more) => h("input", { value, ...more });
  const [name, cron, zone] = [text("Nightly"), text("0 22 * * 1-5"), text(Intl.DateTimeFormat().resolvedOptions().timeZone)];
  const [which, choice, outlet] = [h("select", covered.map(([label]) => h("option", label))), modelChoice(), h(".stack")];
  // A run has nobody to ask for a regressor's next value, and so would give no VaR.
  const offerParts = () => choice.offer({ ...sharedColumns(covered[which.selectedIndex][2]), regressors: [] });
  which.addEventListener("change", offerParts);
  offerParts();
  const [challenger, cold] = [h("input", { type: "checkbox" }), h("input", { type: "checkbox" })];
  const create = action(".primary", "Create", outlet, async () => {
    const body = { name: name.value.trim() || null, cron: cron.value, time_zone: zone.value.trim(), ...covered[which.selectedIndex][1], fit: { model: choice.model }, official: !challenger.checked, start: cold.checked ? "cold" : "warm" };
    go(`schedules/${(await page.api.post("schedules", body)).id}`);
  });
  return [
    h(".fields.wide", field("Name", name), field("Series", which), field("When: minute, hour, day, month, weekday", cron), field("Time zone", zone)),
    choice, h("label", challenger, " A challenger: report its fits, and leave the book's figures alone"),
    h("label", cold, " Cold fits only: sample anew every time, which takes several times as long"), h(".row", create), outlet,
  ];
}

export async function scheduleView(page) {
  const [path, outlet, described] = [`schedules/${page.id}`, h(".stack"), h(".stack")];
  let schedule = await page.api.get(path);
  const runs = await liveJobs(page, "runs", { schedule_id: page.id }, state("It has not run yet", h("p", "Wait for its time, or press Run now.")));
  const toggle = action("", "", outlet, async () => describe((schedule = await page.api.post(`${path}/${schedule.paused ? "resume" : "pause"}`))));
  const role = action("", "", outlet, async () => {
    const effect = schedule.official ? "Its fits stop giving the book's figures" : "Its newest fits may replace the book's figures";
    if (!confirm(`${effect}, at once. Go on?`)) return;
    describe((schedule = await (await page.api.send("PATCH", path, { body: { official: !schedule.official } })).json()));
  });
  function describe() {
    fill(role, schedule.official ? "Make it a challenger" : "Make it official");
    fill(toggle, schedule.paused ? "Resume" : "Pause");
    fill(described, facts([
      ["When", [h("code", schedule.cron), ` in ${schedule.time_zone}`]],
      ["Next runs", schedule.next_runs.length ? schedule.next_runs.slice(0, 3).map(wallTime).join(" · ") : nextRun(schedule)],
      ["Series", coverage(schedule)],
      ["Model", task(schedule)],
      ["Role", schedule.official ? "Official: its fits give the book's figures" : "A challenger: its fits are only reported"],
      ["Start", schedule.start === "warm" && schedule.fit ? "Warm: from the last fit, where that is as exact" : "Cold: sampled anew every time"],
      ["Risk", `${schedule.risk.levels.map(level).join(", ")} over ${schedule.risk.horizons.join(", ")} periods`],
    ]));
  }
  describe();
  const actions = [
    action(".primary", "Run now", outlet, async () => go(`runs/${(await page.api.submit(`${path}/run`)).id}`)),
    toggle,
    role,
    action("", "Delete", outlet, async () => {
      if (!confirm(`Delete ${nameOf(schedule)}? Its runs stay, but its fits no longer rank as official.`)) return;
      await page.api.send("DELETE", path);
      go("schedules");
    }),
  ];
  const requests = () => ({
    "Make it again": { path: "schedules", body: Object.fromEntries(DEFINITION.filter((name) => schedule[name] !== null).map((name) => [name, schedule[name]])) },
    "List its runs": { path: "runs", query: { schedule_id: page.id } },
  });
  page.show(heading(page, nameOf(schedule), "A schedule", { tables: () => ({ Runs: { rows: jobRows(runs.jobs) } }), requests, actions }), outlet, panel(null, described), panel("Runs", runs));
}
