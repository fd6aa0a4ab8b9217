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

const OTHERS = ["normal", "ged", "skew_normal", "skew_ged"]
  .flatMap((errors) => [false, true].map((leverage) => ({ errors, leverage })))
  .filter((model) => !OFFERED.some(([each]) => modelName(each) === modelName(model)));

/** Its `model` is the one chosen. */
export function modelChoice() {
  const radios = [...OFFERED, null].map((_, index) => h("input", { type: "radio", name: "model", checked: index === 0 }));
  const other = h("select", { "aria-label": "Another model", onchange: () => (radios.at(-1).checked = true) }, OTHERS.map((model) => h("option", modelName(model))));
  const element = h("fieldset", h("legend", "Model"), h(".choices",
    OFFERED.map(([model, advice], index) => h("label.choice", radios[index], h("strong", modelName(model)), h("small", advice))),
    h("label.choice", radios.at(-1), h("strong", "Another"), other)));
  const chosen = () => OFFERED[radios.findIndex((each) => each.checked)]?.[0] ?? OTHERS[other.selectedIndex];
  return Object.defineProperty(element, "model", { get: chosen });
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
