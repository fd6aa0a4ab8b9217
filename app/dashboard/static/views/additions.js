// The parts that a model can have beyond its shocks: those that the service lists, and that the data allows.

import { catalogue, measurementsWith } from "../catalogue.js";
import { fill, h } from "../dom.js";
import { capital } from "../format.js";
import { field, select } from "../parts.js";

const ORDERS = { 0: "None", 1: "1", 2: "2", 3: "3", 4: "4", 5: "5" };
const EFFECTS = { weekend: "After a closure", days_closed: "Days closed", weekday: "Weekday", month: "Month" };
const OF_VOLATILITY = { time_of_day: "Time of day", after_closure: "Length of a closure", weekend_trading: "Saturday and Sunday" };
const measurementNamed = (name) => catalogue.measurements.find((each) => each.name === name);

/** What stored series all have, in the form that `offer` takes. */
export function sharedColumns(series) {
  const shared = series[0].columns.filter(({ name, kind }) => series.every(({ columns }) => columns.some((each) => each.name === name && each.kind === kind)));
  const named = (kind) => shared.filter((each) => each.kind === kind).map((each) => each.name);
  return { regressors: named("regressor"), measurements: measurementsWith((kind) => named(kind).length), isDated: series.every((each) => each.last_date) };
}

export const measurementsOf = (model) => Object.fromEntries(Object.entries(model).filter(([name]) => measurementNamed(name)));

/** Its `values()` are fields of a model. `basic` gives the chosen law and leverage. */
export function additions(basic) {
  let data = { regressors: [], measurements: [], isDated: false };
  const form = h("form.stack", { onsubmit: (event) => event.preventDefault() });
  const element = h("details", h("summary", "Add parts: a mean, regressors, a second factor, regimes, volume"), form);
  // Kept apart from the form, which is drawn again whenever the offer changes.
  let chosen = new FormData();
  form.addEventListener("change", () => (chosen = new FormData(form)));

  function draw() {
    const { errors, leverage } = basic();
    const listed = catalogue.combinations.find((each) => each.sampler === "marginal" && each.errors === errors && each.leverage === leverage)?.parts ?? [];
    const has = (part) => listed.includes(part) && (!measurementNamed(part) || data.measurements.includes(part));
    const menu = (label, name, options) => {
      const offered = Object.entries(options).filter(([, text]) => text);
      return offered.length > 1 && field(label, select(name, Object.fromEntries(offered), chosen.get(name) ?? ""));
    };
    const boxes = (part, legend, name, labels) => has(part) && labels.length > 0 && h("fieldset",
      h("legend", { title: catalogue.parts.find((each) => each.name === part).description }, legend),
      h(".row.boxes", labels.map(([value, label]) => h("label", h("input", { type: "checkbox", name, value, checked: chosen.getAll(name).includes(value) }), " ", label))));
    const regressors = data.regressors.map((name) => [name, name]);
    fill(form,
      h(".fields",
        menu("Volatility", "volatility", { "": "One factor", ...Object.fromEntries(catalogue.processes.map(({ name, label }) => [name, has(name) && capital(label)])) }),
        menu("Mean", "mean", { "": "Automatic", estimated: has("estimated_mean") && "Estimated", zero: "Zero" }),
        has("arma") && [menu("Autoregressive order", "ar", ORDERS), menu("Moving-average order", "ma", ORDERS)],
        has("in_mean") && menu("Variance in the mean", "in_mean", { "": "No", true: "Yes" }),
        catalogue.measurements.map(({ name, label, variants }) => has(name) && menu(capital(label), name,
          { "": "Not used", ...(variants.length ? Object.fromEntries(variants.map((each) => [each, capital(each)])) : { true: "Used" }) }))),
      boxes("regressors", "Regressors in the mean", "regressors", regressors),
      boxes("volatility_regressors", "Regressors in the volatility", "volatility_regressors", regressors),
      data.isDated && boxes("calendar", "Calendar, in the mean and the volatility", "calendar", Object.entries(EFFECTS)),
      data.isDated && boxes("calendar", "Calendar, in the volatility alone", "calendar", Object.entries(OF_VOLATILITY)),
      !regressors.length && !data.measurements.length && h("small.muted", "Measurements such as volume, and regressors, need columns of their own in the series."));
    element.dispatchEvent(new Event("change", { bubbles: true }));
  }

  draw();
  return Object.assign(element, {
    draw,
    clear: () => draw((chosen = new FormData())),
    /** With `usesNew`, a column that was not on offer before is chosen at once. */
    offer(next, usesNew = false) {
      if (usesNew) {
        next.regressors.filter((name) => !data.regressors.includes(name)).forEach((name) => chosen.append("regressors", name));
        const named = next.measurements.filter((name) => measurementNamed(name).is_implied_by_data);
        named.filter((name) => !data.measurements.includes(name)).forEach((name) => chosen.set(name, measurementNamed(name).variants[0] ?? "true"));
        element.open ||= next.regressors.length + named.length > 0;
      }
      draw((data = next));
    },
    values() {
      const model = {};
      for (const [name, value] of new FormData(form)) {
        if (["regressors", "volatility_regressors", "calendar"].includes(name)) (model[name] ??= []).push(value);
        else if (value && value !== "0") model[name] = value === "true" || (["ar", "ma"].includes(name) ? Number(value) : value);
      }
      return model;
    },
  });
}
