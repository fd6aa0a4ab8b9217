// The regressors' values in the periods ahead. The reader gives them: none is ever assumed.

import { h } from "../dom.js";
import { day, periodOf } from "../format.js";
import { field, panel } from "../parts.js";

const parsed = (text) => (text ?? "").split(/,?[\s;]+/).filter(Boolean).map((each) => Number(each.replace("−", "-")));

/** What the address holds for these models. Values given for another last date would belong to other periods. */
export function futureOf(page, models, origin) {
  const named = (...fields) => [...new Set(models.flatMap((model) => fields.flatMap((each) => model[each] ?? [])))];
  const isCurrent = page.query.get("after") === origin;
  const needs = { volatility: named("volatility_regressors"), risk: named("regressors", "volatility_regressors") };
  const texts = new Map(needs.risk.map((name) => [name, isCurrent ? page.query.get(`future.${name}`) : null]));
  const isHeld = isCurrent && page.query.has("hold");
  const lengthOf = (name) => {
    const values = parsed(texts.get(name));
    return !values.every(Number.isFinite) ? 0 : values.length && isHeld ? Infinity : values.length;
  };
  return {
    texts, isHeld, origin,
    /** The most periods ahead for which `risk` or `volatility` can be asked. */
    reach: (figure) => Math.min(...needs[figure].map(lengthOf)),
    /** The body of such a request; none if it needs no regressor. */
    body(figure, periods) {
      const column = (values) => Array.from({ length: periods }, (_, step) => values[Math.min(step, values.length - 1)]);
      return needs[figure].length ? { future: { regressors: Object.fromEntries(needs[figure].map((name) => [name, column(parsed(texts.get(name)))])) } } : undefined;
    },
  };
}

export function futurePanel(page, { future, periodsPerYear }) {
  if (!future.texts.size) return null;
  const period = periodOf(periodsPerYear);
  const oninput = ({ target }) => target.setCustomValidity(parsed(target.value).every(Number.isFinite) ? "" : "Write numbers like 1.5, with spaces between them.");
  const inputs = [...future.texts].map(([name, value]) => [name, h("input", { value, oninput, placeholder: "Such as 0.5 0.4 0.4", autocomplete: "off" })]);
  const hold = h("input", { type: "checkbox", checked: future.isHeld });
  const onsubmit = (event) => {
    event.preventDefault();
    inputs.forEach(([name, input]) => page.remember(`future.${name}`, input.value.trim()));
    page.remember("hold", hold.checked && "last");
    page.reload(page.remember("after", future.origin));
  };
  const isGiven = future.reach("risk") > 0;
  return panel("Future regressors", h("form.stack", { onsubmit },
    h(isGiven ? "p.muted" : "p.notice", `${isGiven ? "The figures below rest on these values, and go as far as they do. " : "This model's forecasts depend on its regressors. "}Give a value for each ${period}, starting with the one after ${/^\d+$/.test(future.origin) ? "the last return" : day(future.origin)}.`),
    h(".fields.wide", inputs.map(([name, input]) => field(name, input))),
    h("label", hold, " Keep each at its last value from then on"),
    h(".row", h("button.primary", "Use these values"))));
}

export const wanting = (what) => h("p.muted", `${what} values of the regressors that are not given yet. Give them above.`);
