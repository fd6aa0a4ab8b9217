// Numbers, times and names as a reader wants them.

import { catalogue, labelOf } from "./catalogue.js";

const formats = new Map();

function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", options));
  return value === null || value === undefined ? "–" : formats.get(key).format(value).replace("-", "−");
}

export const fixed = (value, digits = 0) => formatted(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const brief = (value) => formatted(value, { maximumSignificantDigits: 6 });

export function digits(value, count = 3) {
  if (value && (Math.abs(value) < 1e-5 || Math.abs(value) >= 1e12)) return value.toExponential(count - 1);
  if (Math.abs(value) >= 10 ** count) return fixed(value);
  return formatted(value, { minimumSignificantDigits: count, maximumSignificantDigits: count });
}

/** Results in percent or in decimals are shown in percent. Absolute ones stay in their column's own unit. */
export const asShown = (value, unit) => (value === null || value === undefined ? null : unit === "decimal" ? 100 * value : value);

export const percent = (size) => (size === null ? "–" : `${size && Math.abs(size) < 0.1 ? digits(size, 2) : fixed(size, Math.abs(size) < 10 ? 2 : 1)}%`);
export const amount = (value, unit) => (unit === "absolute" ? digits(value) : percent(asShown(value, unit)));
/** A chart's `y`, for values that have been through `asShown`. */
export const axisOf = (unit) => (unit === "absolute" ? { write: digits, axis: { size: 64 } } : { write: percent, suffix: "%" });
export const moveOf = (unit) => (unit === "absolute" ? "change" : "return");

export const yearly = (volatility, periods) => (volatility === null ? null : volatility * Math.sqrt(periods));
export const level = (value) => `${brief(100 * value)}%`;
export const pValue = (value) => (value !== null && value < 0.001 ? "< 0.001" : fixed(value, 3));
export const counted = (count, noun, plural = `${noun}s`) => `${fixed(count)} ${count === 1 ? noun : plural}`;
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const listed = (words) => new Intl.ListFormat("en-GB").format(words);
export const spaced = (code) => code.replaceAll("_", " ");

export function duration(seconds) {
  if (seconds === null) return "–";
  if (seconds < 90) return `${fixed(seconds, seconds < 10 ? 1 : 0)} s`;
  if (seconds < 5400) return `${fixed(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${fixed(seconds / 3600)} h` : `${fixed(seconds / 86400)} days`;
}

const LOCAL = new Intl.DateTimeFormat("sv-SE", { dateStyle: "short", timeStyle: "short" });
/** In the browser's zone, written as ISO has it. */
export const moment = (time) => (time ? LOCAL.format(new Date(time)) : "–");

/** A return's date or time, as the service wrote it. */
export const day = (label) => label?.replace("T", " ") ?? "–";

/** Roughly how long a period is. To name it, use `periodOf`. */
export const paceOf = (perYear) => ({ 252: "day", 365: "day", 52: "week", 12: "month", 4: "quarter" })[perYear] ?? (perYear > 240 && perYear < 370 ? "day" : "period");

/** An answer's period as a noun: "5 minutes" becomes "5-minute period". A result of the first release names none. */
export const periodOf = ({ period, periods_per_year, last_date }) =>
  period?.replace(/^(\d\S*) (\w+)s$/, "$1-$2 period") ?? (last_date ? paceOf(periods_per_year) : "observation");

export function modelName(model) {
  if (!model) return "–";
  if (model === "auto") return "Automatic";
  const inThe = (place, names = []) => names.length > 0 && `${names.join(", ")} in the ${place}`;
  const parts = [
    model.leverage && "leverage",
    labelOf("processes", model.volatility),
    model.mean === "estimated" && "an intercept",
    inThe("mean", [...(model.regressors ?? []), ...(model.in_mean ? ["the variance"] : [])]),
    (model.ar > 0 || model.ma > 0) && `ARMA(${model.ar ?? 0}, ${model.ma ?? 0}) errors`,
    inThe("volatility", model.volatility_regressors),
    inThe("calendar", model.calendar),
    ...catalogue.measurements.map(({ name, label, variants }) => model[name] && (variants.indexOf(model[name]) > 0 ? `${capital(model[name])} ${label}` : label)),
  ].filter(Boolean);
  return `${labelOf("errors", model.errors) ?? capital(spaced(model.errors))}${parts.length ? ` with ${listed(parts)}` : ""}${model.mean === "zero" ? ", zero mean" : ""}`;
}

export function sampleOf({ observations, missing_returns: missing, unit, first_date, last_date }) {
  return `${counted(observations, moveOf(unit))}${missing ? ` (${fixed(missing)} missing)` : ""}${first_date ? `, ${day(first_date)} to ${day(last_date)}` : ""}`;
}
