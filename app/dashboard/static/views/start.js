// From a file to a job.

import { Problem } from "../api.js";
import { inputs, measurementsWith } from "../catalogue.js";
import { fill, go, h, link } from "../dom.js";
import { asShown, capital, digits, moveOf } from "../format.js";
import { heading } from "../heading.js";
import { action, dropZone, explain, field, later, loading, notice, notices, panel, refusal } from "../parts.js";
import { timeline } from "../timeline.js";
import { launcher } from "./choosing.js";
import { jobsTable, withNames } from "./job.js";
import { furtherColumns, readingFacts, readingSettings, valueRows } from "./reading.js";

export function startView(page) {
  let [file, preview, stored, readings, isNamed] = [null, null, null, 0, false];
  const [reading, outlet, namesake] = [h(".stack"), h(".stack"), h(".stack")];
  const [settings, further] = [readingSettings(read, ...inputs().map(({ name }) => `${name}_column`)), furtherColumns(read)];
  const options = () => ({ ...settings.values(), ...further.values() });
  const name = h("input", { maxlength: 200, oninput: () => ([stored, isNamed] = [null, true]) });
  const launch = launcher(page, store, h(".fields", field("Store the series as", name)), namesake, outlet);
  const [readPanel, fitPanel] = [panel("How it was read", reading, settings, further), panel("Estimate", launch)];
  const recent = later("the latest jobs", async () => {
    const jobs = (await page.api.get("jobs", { limit: 6 })).items;
    return jobs.length > 0 && panel("Latest jobs", jobsTable(page, await withNames(page, jobs)));
  });
  const zone = dropZone(page, "Drop a file of prices, returns or yields here, or choose one", "CSV, Excel, Parquet or JSON, as your vendor wrote it", (dropped) => {
    file = dropped;
    settings.reset();
    further.offer([]);
    isNamed = false;
    zone.classList.add("small");
    fill(zone.querySelector("strong"), file.name);
    fill(zone.querySelector("span"), "Drop or choose another file");
    read();
  });

  async function read() {
    const turn = ++readings;
    [preview, stored, readPanel.hidden, fitPanel.hidden, recent.hidden] = [null, null, false, true, true];
    fill(reading, loading("the file"));
    try {
      const found = await page.api.post("series/preview", file, options());
      const suggestion = isNamed ? null : await suggestName();
      if (turn !== readings) return;
      if (suggestion) offerName(...suggestion);
      [preview, fitPanel.hidden] = [found, false];
      settings.offer(found.reading.columns);
      further.offer(found.reading.columns.filter((each) => each !== found.reading.column));
      launch.offer({ regressors: Object.keys(found.regressors), measurements: measurementsWith((each) => found[each]), isDated: found.dates !== null }, true);
      fill(reading, notices(...found.warnings.map((each) => withAnswers(each, found)), found.unit_assumed && assumedUnit(found)), h(".columns", readingFacts(found), valuesChart(page, found)));
    } catch (error) {
      if (turn !== readings) return;
      if (error.columns) settings.offer(error.columns);
      settings.open = true;
      const asBook = error.columns?.length > 1 || error.message.includes("/book");
      explain(error, (shown) => fill(reading, refusal(shown), h("p.muted", "Settle it below, or choose another file. ", asBook && ["To store every instrument at once, use the ", link("book", "book"), "."])));
    }
  }

  function withAnswers(warning, { kind }) {
    const declare = (chosen) => h("button", { onclick: () => settings.choose("kind", chosen) }, `They are ${chosen}`);
    return warning.code === "possible_levels" ? { ...warning, buttons: [declare("levels"), kind === "prices" && declare("prices")] } : warning;
  }

  async function suggestName() {
    const stem = `${file.name.replace(/\.[^.]*$/, "")} ${settings.values().column}`.replace(/\p{C}/gu, "").trim().slice(0, 190) || "series";
    const named = async (text) => (await page.api.get("series", { name: text })).items[0];
    const existing = await named(stem);
    let free = stem;
    for (let count = 2; existing && (free === stem || (await named(free))); count++) free = `${stem} (${count})`;
    return [free, existing];
  }

  function offerName(free, existing) {
    name.value = free;
    const append = async () => {
      // An append is read as its series is.
      const { closed_days: closedDays, ...rest } = options();
      if (closedDays && closedDays !== existing.closed_days) throw new Problem({ detail: `That series has \`closed_days=${existing.closed_days}\`. Choose the same, or store a new series.` });
      await page.api.post(`series/${existing.id}/observations`, file, rest);
      go(`series/${existing.id}`);
    };
    fill(namesake, existing && notice({ code: "name_taken", message: `The book has a series ${existing.name} already.` }, action("", "Append to it instead", outlet, append)));
  }

  async function store() {
    return (stored ??= await page.api.post("series", file, { ...options(), name: name.value }));
  }

  readPanel.hidden = fitPanel.hidden = true;
  const tables = () => ({ Values: preview && { rows: valueRows(preview) } });
  const requests = () => ({
    "Read a file": { path: "series/preview", query: options(), file: file?.name ?? "prices.csv" },
    "Store it": { path: "series", query: { ...options(), name: name.value }, file: file?.name ?? "prices.csv" },
  });
  page.show(heading(page, "New fit", "From a price history to tomorrow's volatility, VaR and expected shortfall.", { tables, requests }), zone, readPanel, fitPanel, recent);
}

const assumedUnit = ({ unit }) => ({ code: "unit_assumed", message: `The returns look as if they were in ${unit}. Confirm their \`unit\` below: a wrong one puts every figure off by a factor of 100.` });

function valuesChart(page, { dates, values, kind, unit, periods_per_year }) {
  const label = capital(kind === "returns" ? moveOf(unit) : kind.slice(0, -1));
  const pane = kind === "returns"
    ? { lines: [{ label, values: values.map((each) => asShown(each, unit)), colour: "blue", sticks: true }] }
    : { lines: [{ label, values, colour: "blue" }], y: { write: (value) => digits(value, 6), suffix: "", axis: { size: 60 } } };
  return timeline(page, { dates, size: values.length, periodsPerYear: periods_per_year, unit, panes: [{ ...pane, title: `${label}s`, height: 140 }] });
}
