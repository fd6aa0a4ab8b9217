// A backtest: returns against VaR, the traffic light, and the baselines.

import { h } from "../dom.js";
import { asShown, capital, counted, day, fixed, level, moveOf, pValue, periodOf } from "../format.js";
import { heading } from "../heading.js";
import { badge, figures, later, notices, panel } from "../parts.js";
import { table } from "../table.js";
import { timeline } from "../timeline.js";
import { notConverged, reasonOf, requestsOf, subjectOf, succeededJob, titleOf } from "./job.js";

const BASELINES = { historical: "Historical simulation", ewma: "EWMA", garch_t: "GARCH-t", gjr_t: "GJR-t", tarch_skew_t: "TARCH, skewed t", har: "HAR" };
const LIGHTS = { green: "No more violations than chance allows", yellow: "More violations than is likely", red: "Far too many violations" };

export async function backtestView(page) {
  const job = await succeededJob(page, "backtest");
  if (!job) return;
  const [{ result }, rows] = [job, { path: `backtests/${job.id}/rows` }];
  const place = Math.max(result.levels.findIndex((each) => String(each.level) === page.query.get("level")), 0);
  const [found, period] = [result.levels[place], periodOf(result)];
  const { side, horizon } = job.request;
  const subject = `${horizon > 1 ? `${horizon} periods` : `one ${period}`}${side === "short" ? ", short" : ""}`;
  const choices = result.levels.length > 1 && result.levels.map((each) =>
    h("button.quiet", { "aria-pressed": String(each === found), onclick: () => page.reload(page.remember("level", each.level)) }, level(each.level)));
  const span = result.first_forecast_date ? `, ${day(result.first_forecast_date)} to ${day(result.last_date)}` : "";
  const about = `${subjectOf(job)} · ${counted(found.forecasts, "forecast")}${span} · ${counted(result.refits.length, "fit")}`;
  const assumed = result.unit_assumed && { code: "unit_assumed", message: `The returns were taken to be in ${result.unit}. The tests do not depend on that.` };
  const isTooFew = found.kupiec_p < 0.05 && found.violations < found.expected_violations;
  page.show(
    heading(page, titleOf(job), about, { tables: { "Forecasts and returns": rows, Breaches: { path: `backtests/${job.id}/breaches` } }, requests: { ...requestsOf(job), "Its rows": rows } }),
    notices(...result.warnings, notConverged(result), assumed),
    reasonOf(job),
    panel(h(".row.spread", h("h2", `${level(found.level)} VaR for ${subject}, out of sample`), h(".row", choices)), figures(
      ["Traffic light", h(`span.light.${found.traffic_light}`, capital(found.traffic_light)), LIGHTS[found.traffic_light], `The last 250: ${found.recent_traffic_light}`],
      ["Violations", fixed(found.violations), `${fixed(found.expected_violations, 1)} expected`, isTooFew && "Too few: the VaR is too cautious"],
      ["Right number", pValue(found.kupiec_p), "Kupiec's p-value", found.kupiec_p < 0.05 ? "Rejected" : "Not rejected"],
      ["No clusters", pValue(found.independence_p), "Christoffersen's p-value", found.independence_p < 0.05 ? "Rejected" : "Not rejected"],
      ["Shortfall", pValue(found.es_p), "Du and Escanciano's p-value", found.es_ratio !== null && `Losses were ${fixed(found.es_ratio, 2)} times the forecast`])),
    panel(`${capital(moveOf(result.unit))}s against VaR`, later("the forecasts", async () => violations(page, await page.api.get(rows.path), found.level, result.periods_per_year / (horizon ?? 1), side === "short" ? 1 : -1))),
    panel("Beside the baselines", baselines(result, place), h("small.muted", `The log score is the mean log density of one ${period}'s ${moveOf(result.unit)}: higher is better. Diebold and Mariano's test compares it, at 5%.`)),
  );
}

function violations(page, rows, chosen, periodsPerYear, sign) {
  const key = Object.keys(rows.var).find((each) => Number(each) === chosen);
  const scaled = (values, factor = 1) => values.map((each) => factor * asShown(each, rows.unit));
  const [returns, limit] = [scaled(rows.realised), scaled(rows.var[key], sign)];
  const move = capital(moveOf(rows.unit));
  const rival = ["har", "gjr_t", "garch_t", "ewma"].find((name) => rows.baselines[name]);
  return timeline(page, { dates: rows.dates, size: returns.length, periodsPerYear, unit: rows.unit, panes: [{ title: `${move}s`, height: 300, lines: [
    { label: move, values: returns, colour: "faint", sticks: true },
    rival && { label: `${BASELINES[rival]}'s VaR`, values: scaled(rows.baselines[rival].var[key], sign), colour: "orange", width: 1, alpha: "a0" },
    { label: "VaR", values: limit, colour: "blue" },
    { label: "Violation", values: returns.map((each, row) => (sign * each > sign * limit[row] ? each : null)), colour: "red", width: 0, dots: 7 },
  ] }] });
}

function baselines(result, place) {
  const rows = [["This model", result], ...Object.entries(result.baselines).map(([name, each]) => [BASELINES[name] ?? name, each])]
    .map(([name, each]) => ({ name, ...each, ...each.levels[place] }));
  const against = ({ diebold_mariano: tests }) => {
    const test = tests?.find((each) => each.loss === "log_score");
    if (!test || test.p_value === null) return "";
    const words = test.p_value >= 0.05 ? badge("no clear difference") : test.mean_difference < 0 ? badge("the model is better", "green") : badge("the model is worse", "red");
    return [words, h("span.muted", ` p ${pValue(test.p_value)}`)];
  };
  return table("Baselines", [
    { title: "Forecaster", kind: "name", cell: (row) => row.name },
    { title: "Light", cell: (row) => badge(row.traffic_light, row.traffic_light) },
    { title: "Violations", kind: "number", cell: (row) => row.violations },
    { title: "Kupiec p", kind: "number", cell: (row) => pValue(row.kupiec_p) },
    { title: "Independence p", kind: "number", cell: (row) => pValue(row.independence_p) },
    { title: "Shortfall p", kind: "number", cell: (row) => pValue(row.es_p) },
    { title: "Log score", kind: "number", cell: (row) => fixed(row.log_score, 3) },
    { title: "Against the model", cell: against },
  ], rows);
}
