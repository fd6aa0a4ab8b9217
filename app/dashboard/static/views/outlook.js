// Tomorrow's figures, and the volatility behind and ahead: for a fit, a series or a comparison.

import { fromZero } from "../chart.js";
import { h } from "../dom.js";
import { amount, asShown, capital, counted, day, fixed, level, moveOf, paceOf, percent, periodOf, yearly } from "../format.js";
import { field, figures, later, panel, select } from "../parts.js";
import { table } from "../table.js";
import { timeline } from "../timeline.js";
import { futureOf, wanting } from "./future.js";

const AHEAD = { day: 63, week: 26, month: 12, quarter: 8, period: 60 };
const NO_FORECAST = { step: [], volatility: [], lower: [], upper: [], warnings: [] };
const OLD_AFTER_DAYS = 5;

/** A `subject` is {path, period, periodsPerYear, unit, isUnitAssumed, future, warnings}; `warnings` takes those of each answer. */
export function subjectAt(page, path, described, models, warnings) {
  const declared = described.unit_assumed ? page.query.get("unit") : null;
  const isUnitAssumed = described.unit_assumed && !declared;
  if (isUnitAssumed) {
    const declare = (unit) => h("button", { onclick: () => page.reload(page.remember("unit", unit)) }, `They are in ${unit === "absolute" ? "their own unit" : unit}`);
    const message = `The returns were taken to be in ${described.unit}. If they are not, every figure here is off by a factor of 100.`;
    warnings.add([{ code: "unit_assumed", message, buttons: ["percent", "decimal", "absolute"].map(declare) }]);
  }
  const future = futureOf(page, models, described.last_date ?? String(described.observations), described.periods_per_year);
  return { path, period: periodOf(described), periodsPerYear: described.periods_per_year, unit: declared ?? described.unit, declared, isUnitAssumed, future, warnings };
}

/** Like the requests below, it goes as far as the regressors' future does, and is false without one. */
export function riskRequest(page, { path, unit, declared, isUnitAssumed, future }) {
  // A change in a column's own unit is no share of a position.
  const exposure = unit === "absolute" ? { side: page.query.get("side") } : { position: isUnitAssumed ? null : page.query.get("position") };
  const horizon = [1, 10].filter((each) => each <= future.reach("risk"));
  return horizon.length > 0 && { path: `${path}/risk`, query: { level: [0.99, 0.975], horizon, unit: declared, ...exposure }, body: future.body("risk", horizon.at(-1)) };
}

export function forecastRequest({ path, periodsPerYear, future }, most = AHEAD[paceOf(periodsPerYear)]) {
  const horizon = Math.min(most, future.reach("volatility"));
  return horizon > 0 && { path: `${path}/forecast`, query: { horizon }, body: future.body("volatility", horizon) };
}

export function tomorrowPanel(page, subject, title = "") {
  const [{ unit }, isAbsolute] = [subject, subject.unit === "absolute"];
  const caption = h("h2", `Next ${subject.period}${title}`);
  const body = later("the risk figures", async () => {
    const [risk, forecast] = await Promise.all([riskRequest(page, subject), forecastRequest(subject, 1)].map((each) => each && page.api.ask(each)));
    if (!forecast) return wanting("The volatility, the VaR and the shortfall need");
    subject.warnings.add([...(risk.warnings ?? []), ...forecast.warnings]);
    const period = periodOf(forecast);
    const age = forecast.origin ? Math.floor((Date.now() - new Date(forecast.origin)) / 864e5) : 0;
    caption.replaceChildren(`Next ${period}${title}`, h("span.muted", forecast.origin ? ` after ${day(forecast.origin)} ` : ""));
    if (isAbsolute) caption.append(h("span.badge", "in the column's own unit"));
    if (age > Math.max(OLD_AFTER_DAYS, 730 / subject.periodsPerYear)) caption.append(h("span.badge.yellow", `the data is ${counted(age, "day")} old`));
    const volatility = ["Volatility", amount(forecast.volatility[0], unit), `${amount(yearly(forecast.volatility[0], subject.periodsPerYear), unit)} a year`, `95%: ${amount(forecast.lower[0], unit)} to ${amount(forecast.upper[0], unit)}`];
    if (!risk) return h(".columns", figures(volatility), wanting("The VaR and the shortfall need"));
    const first = risk.rows.find((row) => row.level === 0.99 && row.horizon === 1);
    const money = (value) => value !== null && `${fixed(value, value < 100 ? 2 : 0)} on the position`;
    const loss = (name) => (row) => [amount(row[name], unit), row[`money_${name}`] !== null && h("span.muted", ` ${fixed(row[`money_${name}`])}`)];
    const move = risk.side === "long" ? "fall" : "rise";
    const exceeds = isAbsolute ? `The ${move} is larger` : `A ${risk.side} position loses more`;
    return h(".columns",
      figures(
        volatility,
        ["VaR, 99%", amount(first.var, unit), money(first.money_var), `${exceeds} in one ${period} out of 100`],
        ["Expected shortfall", amount(first.es, unit), money(first.money_es), `The mean ${isAbsolute ? move : "loss"} in such ${period}s`]),
      table("Risk", [
        { title: "Horizon", cell: (row) => counted(row.horizon, period) },
        { title: "Level", kind: "number", cell: (row) => level(row.level) },
        { title: "VaR", kind: "number", cell: loss("var") },
        { title: "Shortfall", kind: "number", cell: loss("es") },
      ], risk.rows));
  });
  const onchange = ({ target }) => body.reload(page.remember("position", target.value));
  const position = h("input", { type: "number", step: "any", placeholder: "Its value; negative if short", value: page.query.get("position"), onchange });
  const side = select("side", { long: "A fall", short: "A rise" }, page.query.get("side"));
  side.addEventListener("change", () => body.reload(page.remember("side", side.value)));
  const exposure = isAbsolute ? field("The risk is", side) : !subject.isUnitAssumed && field("Position", position);
  return panel(h(".row.spread", caption, h(".inline", exposure)), body);
}

/** `selection` picks a series' returns as its fit did. */
export function historyPanel(page, subject, selection) {
  const move = capital(moveOf(subject.unit));
  return panel(`${move}s and volatility`, later("the volatility", async () => {
    const asked = forecastRequest(subject);
    const [data, path, forecast] = await Promise.all([
      page.api.get(`${subject.path}/returns`, selection), page.api.get(`${subject.path}/volatility`), asked ? page.api.ask(asked) : NO_FORECAST]);
    subject.warnings.add(forecast.warnings);
    const [size, ahead] = [path.mean.length, forecast.step.length];
    const scaled = (values, factor = 1) => values.map((each) => (each === null ? null : factor * asShown(each, subject.unit)));
    const past = (values, factor) => [...scaled(values, factor), ...Array(ahead).fill(null)];
    const future = (values, factor) => [...Array(size).fill(null), ...scaled(values, factor)];
    // A prefilter drops the first returns, and a pinned fit may have another unit than its series.
    const rescaled = (value) => (data.unit === path.unit ? value : data.unit === "decimal" ? 100 * value : value / 100);
    const returns = data.returns.map((each, row) => (data.spans?.[row] === 0 ? null : rescaled(each))).slice(-size);
    const root = Math.sqrt(subject.periodsPerYear);
    return timeline(page, {
      dates: path.dates, size, ahead, periodsPerYear: subject.periodsPerYear, unit: subject.unit, opening: "3Y",
      panes: [
        { title: `${move}s per ${subject.period}`, height: 170, lines: [
          { label: move, values: past(returns), colour: "muted", sticks: true },
          { label: "± 2 volatilities", lower: past(path.mean, -2), upper: past(path.mean, 2), colour: "blue" },
          asked && { label: "Forecast", lower: future(forecast.volatility, -2), upper: future(forecast.volatility, 2), colour: "orange" },
        ] },
        { title: "Yearly volatility", height: 190, y: { range: fromZero }, lines: [
          { label: "Smoothed, with 95% band", values: past(path.mean, root), lower: past(path.lower, root), upper: past(path.upper, root), colour: "blue" },
          asked && { label: "Forecast", values: future(forecast.volatility, root), lower: future(forecast.lower, root), upper: future(forecast.upper, root), colour: "orange", width: 2 },
        ] },
        path.high_regime && { title: "Probability of the high regime", height: 110, unit: "percent", y: { range: [0, 100] }, lines: [
          { label: `Given all returns; ${percent(100 * path.high_regime.at(-1))} at the last`, values: [...path.high_regime.map((each) => 100 * each), ...Array(ahead).fill(null)], colour: "red", width: 1, filled: true },
        ] },
      ].filter(Boolean),
    });
  }));
}
