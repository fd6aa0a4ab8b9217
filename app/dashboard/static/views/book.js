// The book: every series with its latest figures.

import { fill, h, link } from "../dom.js";
import { counted, duration, modelName, moment, yearly } from "../format.js";
import { heading } from "../heading.js";
import { action, badge, dropZone, explain, field, keepUp, loading, notice, notices, panel, refusal, state, warningBadges } from "../parts.js";
import { number, table } from "../table.js";
import { assumedUnit, figure, lastDate, mixedPeriods, period, rowFilter, varChange } from "./figures.js";
import { readingSettings } from "./reading.js";

const REFRESH_SECONDS = 30;
const isStale = ({ ended, last_date, periods_per_year }) => !ended && last_date && (Date.now() - new Date(last_date)) / 864e5 > Math.max(5, 730 / periods_per_year);

export async function bookView(page) {
  let [rows, loads] = [[], 0];
  const [count, outlet, mixed] = [h("p.muted", { role: "status" }), h(".stack"), h(".stack")];
  const list = table("Book", [
    { title: "Series", kind: "name", by: (row) => row.name, cell: (row) => link(`series/${row.series_id}`, row.name) },
    lastDate,
    period,
    figure("Volatility", (row) => row.volatility),
    figure("A year", (row) => yearly(row.volatility, row.periods_per_year)),
    figure("VaR 99%", (row) => row.var),
    varChange,
    figure("Shortfall", (row) => row.es),
    number("Fit's age", (row) => row.age_seconds, duration),
    { title: "Model", kind: "folds", by: (row) => row.model && modelName(row.model), cell: (row) => row.fit_id && link(`fits/${row.fit_id}`, modelName(row.model)) },
    { title: "Tags", by: (row) => row.tags[0], cell: (row) => row.tags.map((tag) => badge(tag)) },
    { title: "Warnings", kind: "folds", by: (row) => row.warnings[0]?.code, cell: (row) => row.ended ? badge("ended") : [!row.fit_id && badge("no fit yet", "blue"), row.error && badge("needs a refit", "red", row.error), warningBadges([assumedUnit(row), ...row.warnings]), isStale(row) === true && badge("stale", "yellow")] },
  ], [], { title: "Series" });
  const filter = rowFilter(page, (row) => [row.name, ...row.tags, ...row.warnings.map((each) => each.code), isStale(row) ? "stale" : "", row.ended ? "ended" : ""], () => list.show(filter.apply(rows)));
  const [body, empty] = [h(".stack", h(".row.spread", filter, count), mixed, list), state("The book is empty", h("p", "Drop a file with a column for each instrument, or ", link("", "fit a single series"), "."))];

  async function load() {
    const [turn, found, isFirst] = [++loads, [], !rows.length];
    const show = (note) => {
      rows = [...found];
      list.show(filter.apply(rows));
      fill(mixed, mixedPeriods(rows));
      [body.hidden, empty.hidden] = [!rows.length, rows.length > 0];
      fill(count, counted(rows.length, "series", "series"), note, rows.some((row) => !row.fit_id && !row.ended) && [" · ", link("schedules", "a schedule"), " fits them all"]);
    };
    for await (const items of page.api.pages("series/book", {}, 100)) {
      if (turn !== loads) return;
      found.push(...items);
      if (isFirst) show(" so far…");
    }
    show(` · as of ${moment(Date.now())}`);
  }

  const csv = () => filter.apply(rows).map(({ change, model, tags, warnings, risk, limits, ...row }) => ({
    ...row, volatility_change: change?.volatility, var_change: change?.var, es_change: change?.es, change_since: change?.since,
    errors: model?.errors, leverage: model?.leverage, model: model && modelName(model), tags: tags.join(" "), warnings: warnings.map((each) => each.code).join(" "),
  }));
  const requests = { "Read the book": { path: "series/book", query: { limit: 200 } }, "Store or append a file": { path: "series/book", file: "closes.csv" } };
  empty.hidden = true;
  fill(count, "Loading…");
  page.show(
    heading(page, "Book", "Each series' next period, from its current fit and its latest close.", { tables: () => ({ Book: { rows: csv() } }), requests }),
    upload(page, load), outlet, panel(null, body, empty),
  );
  await load();
  keepUp(page, REFRESH_SECONDS, outlet, load);
}

function upload(page, reload) {
  let file = null;
  const [outcome, tag, correction] = [h(".stack"), h("input", { placeholder: "Such as equities", value: "book" }), h("input", { type: "checkbox" })];
  const settings = readingSettings(() => {}, "column");
  const store = action(".primary", "Store", outcome, async () => {
    fill(outcome, loading("the file"));
    try {
      const book = await page.api.post("series/book", file, { ...settings.values(), tag: tag.value.trim(), correction: correction.checked });
      const counts = Object.entries(Object.groupBy(book.items, (each) => each.outcome)).map(([name, items]) => `${items.length} ${name}`);
      const doubts = book.items.flatMap(({ name, error, warnings }) => [...(error ? [{ code: "failed", message: error.detail }] : []), ...warnings].map((each) => ({ ...each, message: `${name}: ${each.message}` })));
      doubts.sort((a, b) => (b.code === "failed") - (a.code === "failed"));
      fill(outcome, h("p.notice.plain", { role: "status" }, `Series: ${counts.join(", ")}.`), notices(...book.warnings), h(".notices.stack", doubts.slice(0, 20).map((each) => notice(each))),
        doubts.length > 20 && notice({ code: "more", message: `${doubts.length - 20} further warnings are not shown.` }));
      form.hidden = book.failed === 0;
    } catch (error) {
      settings.open = true;
      return explain(error, (shown) => fill(outcome, refusal(shown)));
    }
    await reload();
  });
  const form = panel(h("h2"), h(".fields", field("Tag, by which a schedule finds them", tag)), h("label", correction, " Replace stored values that differ"), settings, h(".row", store));
  const zone = dropZone(page, "Drop a history or today's closes, or choose a file", "A column for each instrument. Each is stored under its name, or appended to it.", (dropped) => {
    [file, form.hidden] = [dropped, false];
    settings.reset();
    fill(form.firstChild, file.name);
    fill(outcome);
    store.focus();
  });
  zone.classList.add("small");
  form.hidden = true;
  return [zone, form, outcome];
}
