// The regressors' values in the periods ahead, and a calendar's dates. The reader gives them: no value is ever assumed.

import { h } from "../dom.js";
import { day, paceOf } from "../format.js";
import { field, panel } from "../parts.js";

const words = (text) => (text ?? "").split(/,?[\s;]+/).filter(Boolean);
const parsed = (text) => words(text).map((each) => Number(each.replace("−", "-")));

/** What the address holds for these models. Values given for another last date would belong to other periods. */
export function futureOf(page, models, origin, periodsPerYear) {
  const named = (...fields) => [...new Set(models.flatMap((model) => fields.flatMap((each) => model[each] ?? [])))];
  const isCurrent = page.query.get("after") === origin;
  const needs = { volatility: named("volatility_regressors"), risk: named("regressors", "volatility_regressors") };
  const texts = new Map(needs.risk.map((name) => [name, isCurrent ? page.query.get(`future.${name}`) : null]));
  const isHeld = isCurrent && page.query.has("hold");
  // Only after daily returns, or from the timetable of bars within the day, does the service assume the next dates.
  const dates = named("calendar").length && !named("calendar").includes("time_of_day") && paceOf(periodsPerYear) !== "day" ? words(isCurrent ? page.query.get("dates") : null) : null;
  const lengthOf = (name) => {
    const values = parsed(texts.get(name));
    return !values.every(Number.isFinite) ? 0 : values.length && isHeld ? Infinity : values.length;
  };
  return {
    texts, dates, isHeld, origin,
    /** The most periods ahead for which `risk` or `volatility` can be asked. */
    reach: (figure) => Math.min(dates?.length ?? Infinity, ...needs[figure].map(lengthOf)),
    /** The body of such a request; none if it needs no regressor and no date. */
    body(figure, periods) {
      const column = (values) => Array.from({ length: periods }, (_, step) => values[Math.min(step, values.length - 1)]);
      const regressors = Object.fromEntries(needs[figure].map((name) => [name, column(parsed(texts.get(name)))]));
      return needs[figure].length || dates ? { future: { regressors, dates: dates?.slice(0, periods) } } : undefined;
    },
  };
}

export function futurePanel(page, { future, period }) {
  if (!future.texts.size && !future.dates) return null;
  const oninput = ({ target }) => target.setCustomValidity(parsed(target.value).every(Number.isFinite) ? "" : "Write numbers like 1.5, with spaces between them.");
  const inputs = [...future.texts].map(([name, value]) => [name, h("input", { value, oninput, placeholder: "Such as 0.5 0.4 0.4", autocomplete: "off" })]);
  const dates = future.dates && h("input", { value: future.dates.join(" "), placeholder: "Such as 2024-03-29 2024-04-30", autocomplete: "off" });
  const hold = h("input", { type: "checkbox", checked: future.isHeld });
  const onsubmit = (event) => {
    event.preventDefault();
    inputs.forEach(([name, input]) => page.remember(`future.${name}`, input.value.trim()));
    page.remember("dates", dates?.value.trim());
    page.remember("hold", hold.checked && "last");
    page.reload(page.remember("after", future.origin));
  };
  const isGiven = future.reach("risk") > 0;
  return panel("Future regressors", h("form.stack", { onsubmit },
    h(isGiven ? "p.muted" : "p.notice", `${isGiven ? "The figures below rest on these values, and go as far as they do. " : "This model's forecasts depend on its regressors. "}Give a value for each ${period}, starting with the one after ${/^\d+$/.test(future.origin) ? "the last return" : day(future.origin)}.`),
    h(".fields.wide", inputs.map(([name, input]) => field(name, input)), dates && field("Dates, for the calendar", dates)),
    inputs.length > 0 && h("label", hold, " Keep each at its last value from then on"),
    h(".row", h("button.primary", "Use these values"))));
}

export const wanting = (what) => h("p.muted", `${what} values of the regressors that are not given yet. Give them above.`);
