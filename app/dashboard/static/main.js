// Opens the view that the address names.

import { Api } from "./api.js";
import { loadCatalogue } from "./catalogue.js";
import { fill, h, link } from "./dom.js";
import { explain, loading, panel, prose, state } from "./parts.js";
import { analysisView } from "./views/analysis.js";
import { backtestView } from "./views/backtest.js";
import { bookView } from "./views/book.js";
import { comparisonView } from "./views/comparison.js";
import { fitView } from "./views/fit.js";
import { jobsView } from "./views/jobs.js";
import { jointBacktestView, jointFitView } from "./views/joint.js";
import { runView } from "./views/run.js";
import { scheduleView, schedulesView } from "./views/schedules.js";
import { seriesView } from "./views/series.js";
import { startView } from "./views/start.js";

// By address: the view, and the entry of the menu that it belongs to.
const VIEWS = new Map(Object.entries({
  "": [startView, ""],
  book: [bookView, "book"],
  "series/ID": [seriesView, "book"],
  schedules: [schedulesView, "schedules"],
  "schedules/ID": [scheduleView, "schedules"],
  "runs/ID": [runView, "schedules"],
  jobs: [jobsView, "jobs"],
  "fits/ID": [fitView, "jobs"],
  "comparisons/ID": [comparisonView, "jobs"],
  "backtests/ID": [backtestView, "jobs"],
  "analyses/ID": [analysisView, "jobs"],
  "joint-fits/ID": [jointFitView, "jobs"],
  "joint-backtests/ID": [jointBacktestView, "jobs"],
}));
const main = document.querySelector("main");
let leaving = null;

async function open() {
  const isFirst = leaving === null;
  leaving?.abort();
  const { signal } = (leaving = new AbortController());
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const id = /\/([0-9a-f]{32})$/.exec(path)?.[1];
  const [view, section] = VIEWS.get(id ? path.replace(id, "ID") : path.toLowerCase()) ?? [unknownView];
  for (const entry of document.querySelectorAll("nav a")) entry.ariaCurrent = entry.hash === `#/${section}` ? "page" : null;
  const page = {
    id,
    signal,
    api: new Api(signal),
    query: new URLSearchParams(query),
    reload: open,
    show: (...children) => signal.aborted || fill(main, children),
    /** Keeps a choice in the address, without opening the view again. */
    remember(name, value) {
      if (value) page.query.set(name, value);
      else page.query.delete(name);
      history.replaceState(null, "", `#/${path}${page.query.size ? `?${page.query}` : ""}`);
    },
  };
  page.show(loading("the page"));
  if (!isFirst) main.focus();
  try {
    await loadCatalogue(page.api);
    await view(page);
  } catch (error) {
    const next = error.status === 404 ? link("jobs", "See all jobs") : h("button.primary", { onclick: open }, "Try again");
    explain(error, (shown) => page.show(panel(null, state("This could not be shown", h("p", { role: "alert" }, prose(shown.message)), next))));
  }
}

function unknownView(page) {
  page.show(panel(null, state("There is no such page", link("", "Start a new fit"))));
}

function setUpTheme() {
  const [button, system] = [document.getElementById("theme"), matchMedia("(prefers-color-scheme: dark)")];
  const isDark = () => (localStorage.getItem("volserve-theme") ?? (system.matches ? "dark" : "light")) === "dark";
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    fill(button, isDark() ? "Light" : "Dark");
    document.dispatchEvent(new Event("themechange"));
  };
  button.addEventListener("click", () => apply(localStorage.setItem("volserve-theme", isDark() ? "light" : "dark")));
  system.addEventListener("change", apply);
  apply();
}

main.tabIndex = -1;
setUpTheme();
addEventListener("hashchange", open);
// A link to the view that is open changes no address, and should still start it afresh.
addEventListener("click", ({ target }) => target.closest("nav a")?.hash === (location.hash || "#/") && open());
open();
