// Choosing a model, and starting a job with it.

import { catalogue } from "../catalogue.js";
import { fill, go, h } from "../dom.js";
import { modelName } from "../format.js";
import { action } from "../parts.js";
import { additions, measurementsOf } from "./additions.js";

const OFFERED = [
  [{ errors: "t", leverage: true }, "A simple model: fat tails, and falls can raise volatility."],
  [{ errors: "skew_t", leverage: true }, "For stock indices: a longer tail on one side as well."],
  [{ errors: "t", leverage: false }, "For currencies and crypto: fat tails, and quicker."],
  [{ errors: "normal", leverage: false }, "The textbook model. It tends to understate VaR."],
];

/** The default sampler's basic models, less those that are offered by name. */
const otherModels = () => catalogue.combinations
  .filter((each) => each.sampler === "marginal")
  .map(({ errors, leverage }) => ({ errors, leverage }))
  .filter((model) => !OFFERED.some(([each]) => modelName(each) === modelName(model)));
const isComparedByDefault = (model) => catalogue.errors.find((each) => each.name === model.errors).compared_by_default;

/** Its `model` is "auto", or the chosen `basic` one with its `parts`. `offer` tells it what the data has. */
export function modelChoice() {
  const auto = h("input", { type: "radio", name: "model", checked: true });
  const radios = [...OFFERED, null].map(() => h("input", { type: "radio", name: "model" }));
  const other = h("select", { "aria-label": "Another model", onchange: () => (radios.at(-1).checked = true) }, otherModels().map((model) => h("option", modelName(model))));
  const basic = () => OFFERED[auto.checked ? 0 : radios.findIndex((each) => each.checked)]?.[0] ?? otherModels()[other.selectedIndex];
  const parts = additions(basic);
  // Parts belong to a model of one's own, so choosing one leaves the automatic model, and the reverse drops them.
  parts.addEventListener("change", () => auto.checked && Object.keys(parts.values()).length > 0 && (radios[0].checked = true));
  const laws = h("fieldset", { onchange: () => (auto.checked ? parts.clear() : parts.draw()) }, h("legend", "Model"), h(".choices",
    h("label.choice", auto, h("strong", modelName("auto")), h("small", "Recommended: the best forecaster for this data, with its highs and lows if it has them.")),
    OFFERED.map(([model, advice], index) => h("label.choice", radios[index], h("strong", modelName(model)), h("small", advice))),
    h("label.choice", radios.at(-1), h("strong", "Another"), other)));
  const element = Object.assign(h(".stack", laws, parts), { basic, parts: parts.values, offer: parts.offer });
  return Object.defineProperty(element, "model", { get: () => (auto.checked ? "auto" : { ...basic(), ...parts.values() }) });
}

/** `findSeries` gives the stored series to work on. */
export function launcher(page, findSeries, ...extras) {
  const [choice, outlet, chosen] = [modelChoice(), h(".stack"), h("span.muted")];
  const start = (route, options) => async () => {
    const series = await findSeries();
    go(`${route}/${(await page.api.submit(route, { series_id: series.id, ...options(series) })).id}`);
  };
  // The service's default start needs over 1,000 returns.
  const trial = ({ observations }) => ({ model: choice.model, ...(observations < 1250 && { start: Math.floor(0.6 * observations) }) });
  // Only models that explain the same data can be compared, so all of them keep the measurements.
  const isRicher = () => Object.keys(choice.parts()).length > Object.keys(measurementsOf(choice.parts())).length;
  const rivals = () => {
    const measured = (model) => ({ ...model, ...measurementsOf(choice.parts()) });
    if (isRicher()) return { models: [measured(choice.basic()), choice.model] };
    return Object.keys(choice.parts()).length ? { models: [...OFFERED.map(([model]) => model), ...otherModels()].filter(isComparedByDefault).map(measured) } : {};
  };
  const compare = action("", "Compare all models", outlet, start("comparisons", rivals));
  choice.addEventListener("change", () => {
    fill(compare, isRicher() ? "Compare with and without the parts" : "Compare all models");
    fill(chosen, Object.keys(choice.parts()).length > 0 && modelName(choice.model));
  });
  const fit = action(".primary", "Fit", outlet, start("fits", () => ({ model: choice.model })));
  const element = h(".stack", choice, extras, h(".row", fit, compare, action("", "Backtest", outlet, start("backtests", trial)), chosen), outlet);
  return Object.assign(element, { offer: choice.offer });
}
