// A fit's parameters, and what each says.

import { h } from "../dom.js";
import { counted, digits, fixed, percent, periodOf, yearly } from "../format.js";
import { panel } from "../parts.js";
import { table } from "../table.js";

const sign = ({ lower, upper }, negative, positive, neither) => (lower === null ? "Taken as given." : upper < 0 ? negative : lower > 0 ? positive : neither);

const MEANINGS = {
  mu: ["Level", ({ estimate }, { unit, periods }) => `The median volatility is ${percent(yearly(Math.exp(estimate / 2), periods), unit)} a year.`],
  phi: ["Persistence", ({ estimate }, { halfLife, periods }) =>
    estimate > 0 && halfLife ? `Half of a shock to volatility is gone after ${counted(Math.round(halfLife) || 1, periodOf(periods))}.` : "Volatility does not persist."],
  sigma: ["Volatility of volatility", ({ estimate }, { periods }) => `Volatility typically moves by ${fixed(50 * estimate)}% of itself in a ${periodOf(periods)}.`],
  rho: ["Leverage", (value) => sign(value, "A fall in price raises volatility.", "A rise in price raises volatility.", "No clear link between returns and the next volatility.")],
  df: ["Tails", ({ estimate }) => (estimate < 6 ? "Very fat tails: jumps come without warning." : estimate < 15 ? "Fat tails, beyond what changing volatility explains." : "Tails close to the normal's, given the volatility.")],
  nu: ["Tail shape", ({ lower, upper }) => sign({ lower: lower && lower - 2, upper: upper - 2 }, "Fatter tails than the normal's, which has 2.", "Thinner tails than the normal's, which has 2.", "Tails close to the normal's, which has 2.")],
  skew: ["Asymmetry", (value) => sign(value, "Large losses are likelier than large gains.", "Large gains are likelier than large losses.", "No clear asymmetry.")],
};

export function parametersPanel({ parameters, derived, periods_per_year, log_likelihood, log_marginal_likelihood: evidence, seed }, unit) {
  const context = { unit, periods: periods_per_year, halfLife: derived.half_life?.estimate };
  const rows = Object.entries(parameters).map(([name, value]) => ({ name, ...value }));
  const meaning = (row) => row.estimate !== null && MEANINGS[row.name]?.[1](row, context);
  const figure = (title, name, write = digits) => rows.some((row) => row[name] !== null) && { title, kind: "number", cell: (row) => write(row[name]) };
  return panel("Parameters", table("Parameters", [
    { title: "Parameter", kind: "wraps", cell: (row) => [h("strong", MEANINGS[row.name]?.[0] ?? ""), " ", h("code.muted", row.name), h("small.muted.narrow-only", meaning(row))] },
    figure("Estimate", "estimate"),
    figure("sd", "sd", (value) => digits(value, 2)),
    { title: "95% interval", kind: "number", cell: (row) => (row.lower === null ? "–" : `${digits(row.lower)} to ${digits(row.upper)}`) },
    figure("Effective draws", "ess", fixed),
    { title: "What it says", kind: "prose.wide-only", cell: meaning },
  ], rows), h("small.muted", `Log-likelihood ${fixed(log_likelihood, 2)}`, evidence && ` · log marginal likelihood ${fixed(evidence.value, 2)} ± ${digits(evidence.se, 1)}`, ` · seed ${seed}`));
}
