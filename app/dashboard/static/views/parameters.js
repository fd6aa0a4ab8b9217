// A fit's parameters, and what each says.

import { h } from "../dom.js";
import { catalogue } from "../catalogue.js";
import { amount, counted, digits, fixed, periodOf, yearly } from "../format.js";
import { panel } from "../parts.js";
import { table } from "../table.js";

const sign = ({ lower, upper }, negative, positive, neither) => (lower === null ? "Taken as given." : upper < 0 ? negative : lower > 0 ? positive : neither);
const isClear = ({ lower, upper }) => lower === null || lower > 0 || upper < 0;
const fading = (what, halfLife, period) => `Half of a shock to ${what} is gone after ${counted(Math.round(halfLife) || 1, period)}.`;
const lasting = (regime) => ({ estimate }, { period }) => `A spell in the ${regime} regime lasts about ${counted(Math.round(1 / (1 - estimate)), period)}.`;

const MEANINGS = {
  mu: ["Level", ({ estimate }, { unit, periods, names }) => {
    const where = [names.includes("shift") && " in the low regime", names.some((name) => name.startsWith("c_")) && " with its regressors at 0"].filter(Boolean).join(",");
    return `The median volatility${where} is ${amount(yearly(Math.exp(estimate / 2), periods), unit)} a year.`;
  }],
  phi: ["Persistence", ({ estimate }, { halfLife, period, names }) =>
    (estimate > 0 && halfLife ? fading(names.includes("phi_fast") ? "the slow factor" : "volatility", halfLife, period) : "Volatility does not persist.")],
  sigma: ["Volatility of volatility", ({ estimate }, { period }) => `Volatility typically moves by ${fixed(50 * estimate)}% of itself per ${period}.`],
  rho: ["Leverage", (value) => sign(value, "A fall raises volatility.", "A rise raises volatility.", "No clear link between returns and the next volatility.")],
  df: ["Tails", ({ estimate }) => (estimate < 6 ? "Very fat tails: jumps come without warning." : estimate < 15 ? "Fat tails, beyond what changing volatility explains." : "Tails close to the normal's, given the volatility.")],
  nu: ["Tail shape", ({ lower, upper }) => sign({ lower: lower && lower - 2, upper: upper - 2 }, "Fatter tails than the normal's, which has 2.", "Thinner tails than the normal's, which has 2.", "Tails close to the normal's, which has 2.")],
  skew: ["Asymmetry", (value) => sign(value, "Large losses are likelier than large gains.", "Large gains are likelier than large losses.", "No clear asymmetry.")],
  phi_fast: ["Fast persistence", ({ estimate }, { period }) => (estimate > 0 ? fading("the fast factor", Math.log(0.5) / Math.log(estimate), period) : "The fast factor does not persist.")],
  sigma_fast: ["Fast volatility of volatility", ({ estimate }, { period }) => `The fast factor moves volatility by about ${fixed(50 * estimate)}% per ${period}.`],
  rho_fast: ["Fast leverage", (value) => sign(value, "A fall raises the fast factor.", "A rise raises the fast factor.", "No clear link between returns and the fast factor.")],
  shift: ["Regime shift", ({ estimate }) => `Volatility is ${digits(Math.exp(estimate / 2), 2)} times as high in the high regime.`],
  stay_low: ["Staying low", lasting("low")],
  stay_high: ["Staying high", lasting("high")],
  intercept: ["Intercept", ({ estimate }, { unit, period }) => `The mean return's constant is ${amount(estimate, unit)} per ${period}.`],
  in_mean: ["Variance in the mean", (value) => sign(value, "Returns are lower when volatility is high.", "Returns are higher when volatility is high.", "No clear link between volatility and the mean return.")],
  volume_mean: ["Volume from news", () => "The detrended volume that news brings at the usual volatility."],
  volume_base: ["Other volume", () => "The detrended volume that has nothing to do with news."],
  volume_sd: ["Noise in volume", () => "The smaller it is, the more the volume says about volatility."],
  rv_bias: ["Bias of realized variance", ({ estimate }) => `It is typically ${digits(Math.exp(estimate), 2)} times the returns' variance, units included.`],
  rv_sd: ["Noise in realized variance", ({ estimate }) => `One value is typically off by a factor of ${digits(Math.exp(estimate), 2)}.`],
};

/** For the parameters that are named after a regressor or a lag. */
function meaningOf(name) {
  const [, kind, rest] = /^(b_|c_|ar(?=\d)|ma(?=\d))(.*)/.exec(name) ?? [];
  const lag = (what) => (value) => sign(value, `The ${what} at lag ${rest} is partly reversed.`, `The ${what} at lag ${rest} partly carries on.`, "No clear effect.");
  return MEANINGS[name] ?? {
    b_: ["In the mean", (value, { unit }) => (isClear(value) ? `One more of ${rest} adds ${amount(value.estimate, unit)} to the return.` : `No clear effect of ${rest} on returns.`)],
    c_: ["In the volatility", (value) => (isClear(value) ? `One more of ${rest} multiplies volatility by ${digits(Math.exp(value.estimate / 2))}.` : `No clear effect of ${rest} on volatility.`)],
    ar: ["Autoregression", lag("return")],
    ma: ["Moving average", lag("shock")],
  }[kind] ?? ["", () => catalogue.parameters.find((each) => each.name === name)?.description];
}

export function parametersPanel(result, unit) {
  const { parameters, derived, periods_per_year, log_likelihood, log_marginal_likelihood: evidence, volume_detrending, seed } = result;
  const context = { unit, period: periodOf(result), periods: periods_per_year, halfLife: derived.half_life?.estimate, names: Object.keys(parameters) };
  const rows = Object.entries(parameters).map(([name, value]) => ({ name, ...value }));
  const meaning = (row) => row.estimate !== null && meaningOf(row.name)?.[1](row, context);
  const figure = (title, name, write = digits) => rows.some((row) => row[name] !== null) && { title, kind: "number", cell: (row) => write(row[name]) };
  return panel("Parameters", table("Parameters", [
    { title: "Parameter", kind: "wraps", cell: (row) => [h("strong", meaningOf(row.name)?.[0] ?? ""), " ", h("code.muted", row.name), h("small.muted.narrow-only", meaning(row))] },
    figure("Estimate", "estimate"),
    figure("sd", "sd", (value) => digits(value, 2)),
    { title: "95% interval", kind: "number", cell: (row) => (row.lower === null ? "–" : `${digits(row.lower)} to ${digits(row.upper)}`) },
    figure("Effective draws", "ess", fixed),
    { title: "What it says", kind: "prose.wide-only", cell: meaning },
  ], rows), volume_detrending && h("p.muted", volume_detrending), h("small.muted", `Log-likelihood ${fixed(log_likelihood, 2)}`, evidence && ` · log marginal likelihood ${fixed(evidence.value, 2)} ± ${digits(evidence.se, 1)}`, ` · seed ${seed}`));
}
