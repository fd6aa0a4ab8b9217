// Choosing a model, and starting a job with it.

import { go, h } from "../dom.js";
import { modelName } from "../format.js";
import { action } from "../parts.js";

const OFFERED = [
  [{ errors: "t", leverage: true }, "A sound first choice: fat tails, and falls can raise volatility."],
  [{ errors: "skew_ged", leverage: true }, "For stock indices: a longer tail on one side as well."],
  [{ errors: "t", leverage: false }, "For currencies and crypto: fat tails, and quicker."],
  [{ errors: "normal", leverage: false }, "The textbook model. It tends to understate VaR."],
];

/** Its `model` is the one chosen. */
export function modelChoice() {
  const element = h("fieldset", h("legend", "Model"), h(".choices", OFFERED.map(([model, advice], index) =>
    h("label.choice", h("input", { type: "radio", name: "model", value: index, checked: index === 0 }), h("strong", modelName(model)), h("small", advice)))));
  return Object.defineProperty(element, "model", { get: () => OFFERED[element.querySelector(":checked").value][0] });
}

/** `findSeries` gives the stored series to work on. */
export function launcher(page, findSeries, ...extras) {
  const [choice, outlet] = [modelChoice(), h(".stack")];
  const start = (route, options) => async () => {
    const series = await findSeries();
    go(`${route}/${(await page.api.submit(route, { series_id: series.id, ...options(series) })).id}`);
  };
  // The service's default start needs over 1,000 returns.
  const trial = ({ observations }) => ({ model: choice.model, ...(observations < 1250 && { start: Math.floor(0.6 * observations) }) });
  return h(".stack", choice, extras, h(".row",
    action(".primary", "Fit", outlet, start("fits", () => ({ model: choice.model }))),
    action("", "Compare all models", outlet, start("comparisons", () => ({}))),
    action("", "Backtest", outlet, start("backtests", trial))), outlet);
}
