// The jobs, live.

import { fill, h, link } from "../dom.js";
import { capital, spaced } from "../format.js";
import { heading } from "../heading.js";
import { action, field, keepUp, panel, select, state } from "../parts.js";
import { jobRows, jobsTable, withNames } from "./job.js";

const FILTERS = { status: ["queued", "running", "succeeded", "failed", "cancelled"], kind: ["fit", "comparison", "backtest", "run", "analysis", "joint_fit", "joint_backtest"] };

export async function jobsView(page) {
  const query = Object.fromEntries([...Object.keys(FILTERS), "cursor"].map((name) => [name, page.query.get(name) ?? ""]));
  const live = await liveJobs(page, "jobs", query, state("No jobs here", h("p", "Widen the filters, or ", link("", "start a new fit"), ".")));
  // A night's thousand fits would hide the run that they belong to.
  const runs = Object.values(query).every((each) => !each) && (await liveJobs(page, "runs", { limit: 3 }, h("p.muted", "None yet.")));
  const open = (changes) => {
    Object.entries(changes).forEach(([name, value]) => page.remember(name, value));
    return page.reload();
  };
  const filters = Object.entries(FILTERS).map(([name, values]) => {
    const input = select(name, { "": "All", ...Object.fromEntries(values.map((each) => [each, capital(spaced(each))])) }, query[name]);
    input.addEventListener("change", async () => {
      await open({ [name]: input.value, cursor: "" });
      document.querySelector(`select[name=${name}]`)?.focus();
    });
    return field(capital(name), input);
  });
  const paging = h(".row",
    query.cursor !== "" && h("button", { onclick: () => open({ cursor: "" }) }, "Newest"),
    live.next && action("", "Older", h("div"), () => open({ cursor: live.next })));
  page.show(
    heading(page, "Jobs", "Newest first, and kept up to date.", { tables: () => ({ Jobs: { rows: jobRows(live.jobs) } }), requests: { "List them": { path: "jobs", query } } }),
    runs.jobs?.length > 0 && panel("Latest runs", runs),
    panel(null, h(".fields", filters), live, paging),
  );
}

/** An element with the newest `jobs` that the query finds, and the `next` cursor. */
export async function liveJobs(page, path, query, whenEmpty) {
  const outlet = h(".stack");
  const [list, element] = [jobsTable(page, [], outlet), h(".stack")];
  let known = new Map();
  async function refresh() {
    const { items, next } = await page.api.get(path, query);
    // An unchanged job keeps its row, and with it the focus; a running one only moves its bar.
    const keyed = (await withNames(page, items)).map((job) => [job.id + job.status, job]);
    known = new Map(keyed.map(([key, job]) => [key, Object.assign(known.get(key) ?? {}, job)]));
    Object.assign(element, { jobs: [...known.values()], next });
    list.show(element.jobs);
    list.querySelectorAll("tbody tr").forEach((row, index) => row.querySelector("progress")?.setAttribute("value", element.jobs[index].progress));
    [list.hidden, whenEmpty.hidden] = [!items.length, items.length > 0];
  }
  await refresh();
  keepUp(page, 1, outlet, refresh);
  return fill(element, outlet, list, whenEmpty);
}
