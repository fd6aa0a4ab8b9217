// How a file was read, and the settings that settle a doubt.

import { inputs } from "../catalogue.js";
import { fill, h } from "../dom.js";
import { counted, day, fixed, sampleOf } from "../format.js";
import { facts, field, select } from "../parts.js";

const DATE_FORMATS = { ymd: "year, month, day", dmy: "day, month, year", mdy: "month, day, year", serial: "spreadsheet serials", epoch: "epoch times" };
const FOUND = { "": "Automatic" };

/** A form whose `values` are the API's parameters. `onchange` is told of each change. */
export function readingSettings(onchange, ...omitted) {
  const text = (name) => h("input", { name, placeholder: "Automatic" });
  const column = select("column", FOUND);
  const controls = {
    Column: column,
    "The values are": select("kind", { ...FOUND, prices: "Prices", returns: "Returns", levels: "Levels: a yield or a spread" }),
    "Unit of the returns": select("unit", { ...FOUND, percent: "Percent", decimal: "Decimal", absolute: "Absolute, for profits" }),
    "Returns are": select("return_type", { ...FOUND, log: "Log returns", simple: "Simple returns" }),
    "Flat days": select("closed_days", { ...FOUND, detect: "Detect closures and halts", keep: "Keep every row as a return" }),
    "Order of a date": select("date_order", { ...FOUND, dmy: "Day first", mdy: "Month first", ymd: "Year first" }),
    "Decimal mark": select("decimal", { ...FOUND, point: "Point: 1,234.5", comma: "Comma: 1.234,5" }),
    "Column of dates": text("date_column"),
    "Mark of a missing value": text("missing"),
    ...Object.fromEntries(inputs().map(({ name, label }) => [`Column of ${label}`, h("input", { name: `${name}_column`, placeholder: "None" })])),
    Sheet: text("sheet"),
    Separator: select("separator", { ...FOUND, comma: "Comma", semicolon: "Semicolon", tab: "Tab", pipe: "Pipe", space: "Spaces", none: "None" }),
    Encoding: text("encoding"),
  };
  const fields = Object.entries(controls).filter(([, input]) => !omitted.includes(input.name));
  const form = h("form.fields", { onchange, onsubmit: (event) => event.preventDefault() }, fields.map(([label, input]) => field([label, " ", h("code", input.name)], input)));
  return Object.assign(h("details", h("summary", "Change how it is read"), form), {
    values: () => Object.fromEntries(new FormData(form)),
    choose(name, value) {
      form.elements[name].value = value;
      onchange();
    },
    reset() {
      form.reset();
      this.offer([]);
    },
    offer(columns) {
      const chosen = column.value;
      column.replaceChildren(...["", ...columns].map((name) => h("option", { value: name, selected: name === chosen }, name || FOUND[""])));
    },
  });
}

/** A form whose `values` name a file's columns beside the series. Only the open, the high and the low are found unasked. */
export function furtherColumns(onchange) {
  const form = h("form.stack", { onchange });
  const values = () => ({ ...Object.fromEntries(new FormData(form)), regressor_columns: new FormData(form).getAll("regressor_columns") });
  let offered = "";
  function offer(columns) {
    // Drawing it again would take the keyboard's focus.
    if (offered === (offered = JSON.stringify(columns))) return;
    const chosen = values();
    const menu = (name) => h("select", { name }, ["", ...columns].map((each) => h("option", { value: each, selected: each === chosen[name] }, each || (inputs().find((input) => `${input.name}_column` === name).is_price ? "Automatic" : "None"))));
    const box = (value) => h("label", h("input", { type: "checkbox", name: "regressor_columns", value, checked: chosen.regressor_columns.includes(value) }), " ", value);
    fill(form, columns.length > 0 && [
      h(".fields", inputs().map(({ name, label }) => field(`Column of ${label}`, menu(`${name}_column`)))),
      h("fieldset", h("legend", "Columns of regressors"), h(".row.boxes", columns.map(box))),
    ]);
    element.hidden = !columns.length;
  }
  const element = h("details", { hidden: true }, h("summary", `Store further columns: ${inputs().map((each) => each.label).join(", ")}, regressors`), form);
  return Object.assign(element, { values, offer });
}

export function readingFacts({ reading, kind, unit, unit_assumed, dates, values, observations, periods_per_year }) {
  const format = [reading.format, reading.encoding, reading.separator && `${reading.separator} as separator`, reading.sheet && `sheet ${reading.sheet}`];
  const skipped = reading.skipped.map((each) => h("div", h("span.muted", `Row ${each.row}: `), each.text));
  const inUnit = unit === "absolute" ? " in their own unit" : kind === "returns" ? ` in ${unit}${unit_assumed ? " (assumed)" : ""}` : "";
  const first = Number(kind !== "returns");
  const closed = values.length - first - observations;
  return facts([
    ["Column", [h("strong", reading.column), `, read as ${kind}${inUnit}`]],
    ["Dates", dates ? `${reading.date_column}, as ${DATE_FORMATS[reading.date_format] ?? reading.date_format}` : "None"],
    ["Gives", sampleOf({ observations, unit, first_date: dates?.[first], last_date: dates?.at(-1) })],
    closed > 0 && ["Left out", `${counted(closed, "row")} on which the market was closed`],
    ["Periods a year", fixed(periods_per_year)],
    ["File", format.filter(Boolean).join(", ")],
    reading.decimal && ["Decimal mark", reading.decimal],
    reading.missing > 0 && ["Without a value", counted(reading.missing, "row")],
    reading.skipped_rows > 0 && ["Skipped", h("details", h("summary", counted(reading.skipped_rows, "row")), skipped)],
  ]);
}

export const valueRows = ({ dates, values, kind }) => values.map((value, row) => ({ ...(dates && { dates: day(dates[row]) }), [kind]: value }));
