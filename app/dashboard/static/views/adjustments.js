// A series' adjustments: what is known of single moves beyond the stored values.

import { h } from "../dom.js";
import { brief, capital, day } from "../format.js";
import { action, field, later, notices, panel, select } from "../parts.js";
import { table } from "../table.js";

const KINDS = { split: "A split", distribution: "A payout", skip: "No true move: skip it", genuine: "A real move" };
const SOURCES = { declared: "Declared", file: "The file", correction: "A correction" };

/** `warnings` are those of the values that bear on no figure. */
export function adjustmentsPanel(page, series, warnings) {
  if (!series.last_date) return notices(...warnings);
  const [path, outlet] = [`series/${series.id}/adjustments`, h(".stack")];
  const undo = ({ date, kind }) => action("", "Undo", outlet, async () => {
    await page.api.send("DELETE", `${path}/${encodeURIComponent(date)}`, { query: { kind } });
    page.reload();
  });
  const list = later("the adjustments", async () => {
    const { items } = await page.api.get(path);
    if (!items.length) return h("p.muted", "It has none. Declare one to answer a doubt about a move; the stored values stay as they are.");
    return table("Adjustments", [
      { title: "Date", cell: (row) => day(row.date) },
      { title: "Kind", cell: (row) => capital(row.kind) },
      { title: "Ratio or amount", kind: "number", cell: (row) => brief(row.ratio ?? row.amount) },
      { title: "From", kind: "prose", cell: (row) => [SOURCES[row.source], row.column && `, column ${row.column}`] },
      { title: "", cell: undo },
    ], items.toReversed());
  });
  return panel("Adjustments", notices(...warnings), list, declaring(page, series, path, outlet), outlet);
}

function declaring(page, series, path, outlet) {
  const isOffered = { split: series.unit !== "absolute", distribution: series.kind === "prices" };
  const kind = select("kind", Object.fromEntries(Object.entries(KINDS).filter(([name]) => isOffered[name] ?? true)));
  const date = h("input", { required: true, placeholder: `Such as ${day(series.last_date)}`, autocomplete: "off" });
  const size = (placeholder) => h("input", { type: "number", step: "any", min: 0, required: true, placeholder });
  const sizes = { split: ["ratio", size("2 for two-for-one")], distribution: ["amount", size("Paid for each unit")] };
  const declare = action("", "Declare", outlet, async () => {
    if (!form.checkValidity()) return;
    const [name, input] = sizes[kind.value] ?? [];
    await page.api.post(path, { date: date.value.trim().replace(" ", "T"), kind: kind.value, ...(input && { [name]: input.valueAsNumber }) });
    page.reload();
  });
  // As the form's own button, it also answers Enter.
  declare.type = "submit";
  const form = h("form.stack", { onsubmit: (event) => event.preventDefault() },
    h(".fields", field("The move that ends on", date), field("Was", kind), Object.values(sizes).map(([name, input]) => field(capital(name), input))),
    h(".row", declare));
  const showSize = () => Object.entries(sizes).forEach(([name, [, input]]) => (input.disabled = input.parentNode.hidden = name !== kind.value));
  kind.addEventListener("change", showSize);
  showSize();
  return form;
}
