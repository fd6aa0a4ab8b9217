// Whether a fit can be trusted: posteriors against priors, traces, and residuals.

import { chart, fromZero } from "../chart.js";
import { h } from "../dom.js";
import { digits, fixed, pValue } from "../format.js";
import { badge, later, panel } from "../parts.js";
import { table } from "../table.js";

const MOST_TRACED = 500;
const CHAIN_COLOURS = ["blue", "orange", "green", "purple"];
const TESTS = {
  uniformity: "The forecast distributions have the right shape",
  normality: "The tails are captured",
  serial_correlation: "No trend is left in the returns",
  arch: "No clustering of volatility is left",
};

export function checkPanels(page, subject) {
  return later("the checks", async () => {
    const found = await page.api.get(`${subject.path}/diagnostics`);
    subject.warnings.add(found.warnings);
    const sampled = Object.entries(found.parameters);
    return [
      panel("Residual checks", h(".columns", testsTable(found.tests), h(".pair", histogram(page, found.residuals.pit), clustering(page, found.moments)))),
      sampled.length > 0 && panel("Posteriors against priors", h(".multiples", sampled.map(([name, { density }]) => density && posterior(page, name, density)))),
      sampled.length > 0 && panel("Traces", later("the chains", async () => {
        const { parameters } = await page.api.get(`${subject.path}/draws`);
        return h(".multiples", sampled.map(([name, figures]) => trace(page, name, parameters[name], figures)));
      })),
    ];
  });
}

function testsTable(tests) {
  const verdict = (p) => (p < 0.005 ? badge("fails", "red") : p < 0.05 ? badge("doubtful", "yellow") : badge("passes", "green"));
  return table("Tests of the residuals", [
    { title: "Check", kind: "prose", cell: ([key, test]) => [TESTS[key] ?? key, h("small.muted.block", test.name)] },
    { title: "p-value", kind: "number", cell: ([, test]) => pValue(test.p_value) },
    { title: "Verdict", cell: ([, test]) => verdict(test.p_value) },
  ], Object.entries(tests));
}

function histogram(page, pit, bins = 20) {
  const counts = Array(bins).fill(0);
  pit.forEach((each) => counts[Math.min(Math.floor(each * bins), bins - 1)]++);
  const [expected, reach] = [pit.length / bins, 1.96 * Math.sqrt((pit.length / bins) * (1 - 1 / bins))];
  return chart(page, {
    title: "Returns by forecast quantile",
    height: 170,
    xs: counts.map((_, bin) => (bin + 0.5) / bins),
    x: { range: [0, 1] },
    y: { range: fromZero, write: (value) => fixed(value) },
    lines: [
      { label: "Seen", values: counts, colour: "blue", width: 0, dots: 6 },
      { label: "By chance", lower: counts.map(() => Math.max(expected - reach, 0)), upper: counts.map(() => expected + reach), colour: "faint" },
    ],
  });
}

function clustering(page, { lags, sample_autocorrelations, model_autocorrelations, model_lower, model_upper }) {
  return chart(page, {
    title: "Autocorrelation of squares",
    height: 170,
    xs: lags,
    x: { write: (lag) => `Lag ${lag}` },
    y: { write: (value) => fixed(value, 2) },
    lines: [
      { label: "Sample", values: sample_autocorrelations, colour: "muted", width: 0, dots: 4 },
      { label: "Model", values: model_autocorrelations, lower: model_lower, upper: model_upper, colour: "blue" },
    ],
  });
}

function posterior(page, name, density) {
  return chart(page, {
    title: name,
    height: 120,
    xs: density.x,
    y: { range: fromZero, axis: { show: false } },
    more: { padding: [8, 14, 0, 14] },
    lines: [
      { label: "Posterior", values: density.posterior, colour: "blue", filled: true },
      { label: "Prior", values: density.prior, colour: "orange", dash: [4, 4] },
    ],
  });
}

function trace(page, name, chains, { r_hat }) {
  const every = Math.ceil(chains[0].length / MOST_TRACED);
  const thinned = (values) => values.filter((_, draw) => draw % every === 0);
  return chart(page, {
    title: `${name}, R-hat ${digits(r_hat, 4)}`,
    height: 120,
    xs: thinned(chains[0].map((_, draw) => draw)),
    x: { write: (draw) => `${name}, draw ${fixed(draw)}` },
    y: { axis: { space: 24 } },
    lines: chains.map((values, chain) => ({ values: thinned(values), colour: CHAIN_COLOURS[chain % CHAIN_COLOURS.length], alpha: "80", width: 0.7 })),
  });
}
