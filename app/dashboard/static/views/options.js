// The term structure of volatility, and the smile that the model implies.

import { chart } from "../chart.js";
import { h } from "../dom.js";
import { axisOf, brief, counted, fixed } from "../format.js";
import { later, panel } from "../parts.js";
import { wanting } from "./future.js";

export function termRequest({ path, periodsPerYear, declared, future }) {
  const horizons = [0, 0.02, 0.04, 1 / 12, 1 / 6, 0.25, 0.375, 0.5, 0.75, 1].map((years) => Math.min(Math.max(Math.round(years * periodsPerYear), 1), 1260));
  const horizon = [...new Set(horizons)].filter((each) => each <= future.reach("volatility"));
  return horizon.length > 1 && { path: `${path}/option-inputs`, query: { horizon, unit: declared }, body: future.body("volatility", horizon.at(-1)) };
}

export function optionPanels(page, subject) {
  const [asked, { period, unit }] = [termRequest(subject), subject];
  // Yearly figures come as fractions, or else in the column's own unit.
  const [isAbsolute, y] = [unit === "absolute", axisOf(unit)];
  const shown = (values) => values.map((each) => (each === null || isAbsolute ? each : 100 * each));
  if (subject.isUnitAssumed) return panel("Options", h("p.muted", "Yearly volatilities and option prices need the unit of the returns. Declare it at the top."));
  if (!asked) return panel("Options", wanting("Options need"));
  const term = later("the term structure", async () => {
    const { rows, long_run_volatility: longRun } = await page.api.ask(asked);
    const column = (name) => shown(rows.map((row) => row[name]));
    return chart(page, {
      title: `Yearly, by ${period}s ${isAbsolute ? "ahead" : "to expiry"}`,
      xs: rows.map((row) => row.horizon),
      x: { write: (horizon) => counted(horizon, period) },
      y,
      lines: [
        { label: "Volatility, with 95% band", values: column("volatility"), lower: column("lower"), upper: column("upper"), colour: "blue", dots: 5 },
        longRun.estimate !== null && { label: "Long run", values: shown(rows.map(() => longRun.estimate)), colour: "muted", dash: [5, 5], width: 1 },
      ],
    });
  });
  if (isAbsolute) return panel("Term structure", term, h("small.muted", "In the column's own unit. Options are priced only on a price."));
  const smile = later("the smile", async () => {
    const horizons = [...new Set([1 / 12, 0.25].map((years) => Math.min(Math.max(Math.round(years * subject.periodsPerYear), 2), 252)))].filter((each) => each <= subject.future.reach("volatility"));
    if (!horizons.length) return wanting("The smile needs");
    const body = subject.future.body("volatility", horizons.at(-1));
    const [first] = (await page.api.ask({ path: asked.path, query: { ...asked.query, horizon: horizons[0] }, body })).rows;
    const spread = Math.min(first.volatility * Math.sqrt(first.years), 0.5);
    const strikes = Array.from({ length: 13 }, (_, index) => 100 * Math.exp(0.4 * (index - 6) * spread));
    const options = horizons.flatMap((horizon) => strikes.map((strike) => ({ type: strike < 100 ? "put" : "call", strike, horizon })));
    const { rows } = await page.api.post(`${subject.path}/option-prices`, { spot: 100, options, unit: subject.declared, ...body });
    return chart(page, {
      title: "By strike, in percent of spot",
      xs: strikes,
      x: { write: (strike) => `Strike ${fixed(strike, 1)}`, axis: { values: (_, ticks) => ticks.map(brief) } },
      y,
      lines: horizons.map((horizon, index) => ({
        label: counted(horizon, period),
        values: shown(rows.filter((row) => row.horizon === horizon).map((row) => row.implied_volatility)),
        colour: ["blue", "orange"][index],
        dots: 5,
      })),
    });
  });
  const caveat = "From the past alone, with no risk premium: market quotes usually lie higher.";
  return h(".columns", panel("Term structure", term, h("small.muted", caveat)), panel("Implied volatility smile", smile, h("small.muted", "European options, at zero rates.")));
}
