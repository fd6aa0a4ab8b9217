// What every view is made of: panels, figures, notices, and the states of loading and failing.

import { Problem, pause } from "./api.js";
import { fill, h } from "./dom.js";
import { capital, spaced } from "./format.js";

// These say how the input was read, and cast no doubt.
const PLAIN = ["closed_days", "dates_reordered", "missing_dropped", "rows_skipped", "all_fixed"];
// The gravest first, as the service orders them.
const GRAVE = ["ended", "possible_levels", "unit_assumed", "possible_split", "possible_bad_tick", "large_jump", "future_dates", "degenerate", "implausible", "not_converged", "refit_due"];
const RANKED = [...GRAVE, "mixed_frequency", "loss_pending", "stale_constituent", "stale_prices", "long_gap", "intraday_pattern", "far_from_likelihood", "misfit", "ranges_untrusted", "autocorrelated", "market_closed"];
// One of these can come several times, for different parameters, columns or models. Any other is one doubt, however it is worded.
const REPEATABLE = ["not_converged", "far_from_likelihood", "misfit"];
const rankOf = ({ code }) => (RANKED.includes(code) ? RANKED.indexOf(code) : RANKED.length + PLAIN.includes(code));
const keyOf = ({ code, message }) => (RANKED.includes(code) && !REPEATABLE.includes(code) ? code : message);
const STATUS = { succeeded: "green", failed: "red", running: "blue" };

export const panel = (title, ...children) => h("section.panel.stack", title && (title instanceof Node ? title : h("h2", title)), children);
export const badge = (text, colour = "", title = null) => h(`span.badge.${colour}`, { title }, text);
export const statusBadge = (status) => badge(status, STATUS[status]);
export const state = (title, ...children) => h(".state.stack", h("h2", title), children);
export const loading = (what) => h("p.loading", { role: "status" }, `Loading ${what}…`);
export const facts = (pairs) => h("dl.facts", pairs.filter(Boolean).map(([name, value]) => [h("dt", name), h("dd", value)]));
export const field = (label, input) => h("label.field", h("span", label), input);

export function figures(...items) {
  return h("dl.figures", items.filter(Boolean).map(([name, value, ...notes]) =>
    h("div", h("dt", name), h("dd.value", value), notes.filter(Boolean).map((note) => h("dd.note", note)))));
}

export function select(name, options, chosen = "") {
  return h("select", { name }, Object.entries(options).map(([value, label]) => h("option", { value, selected: value === chosen }, label)));
}

/** The service marks names with backticks, and names a route where the page has a button. */
export const prose = (text) => text.replace(/POST \/v1\/series\/\w+\/refit/, "the Refit button on its page").replace("PATCH `kind` to say so", "say so").split(/`([^`]*)`/).map((part, index) => (index % 2 ? h("code", part) : part));

export function notice({ code, message }, ...more) {
  const tone = GRAVE.includes(code) ? "grave" : PLAIN.includes(code) ? "plain" : "";
  return h(`p.notice.${tone}`, h("strong", `${capital(spaced(code))}.`), prose(message), more);
}

export const refusal = (error, ...more) => h("p.notice.grave", { role: "alert" }, prose(error.message), more);

export function warningBadges(warnings) {
  const doubts = warnings.filter((each) => each && !PLAIN.includes(each.code)).sort((a, b) => rankOf(a) - rankOf(b));
  return [...Map.groupBy(doubts, (each) => each.code)].map(([code, own]) => badge(spaced(code), GRAVE.includes(code) ? "red" : "yellow", own.map((each) => each.message).join("\n")));
}

/** A list of warnings to which later answers can add: each once, the gravest first. A warning's `buttons` answer it. */
export function notices(...warnings) {
  const [element, shown] = [h(".notices.stack", { "aria-live": "polite" }), new Map()];
  element.add = (more) => {
    for (const each of more.filter(Boolean)) {
      const known = shown.get(keyOf(each));
      if (known && !each.buttons) continue;
      known?.node.remove();
      const node = notice(each, each.buttons);
      shown.set(keyOf(each), { node, rank: rankOf(each) });
      const graver = [...shown.values()].filter(({ rank }) => rank <= rankOf(each)).length - 1;
      element.insertBefore(node, element.children[graver] ?? null);
    }
  };
  element.add(warnings);
  return element;
}

/** Shows the failure in its place. A fault of the page's own also reaches the console. */
export function explain(error, show) {
  if (error.name === "AbortError") return;
  show(error instanceof Problem ? error : new Error(`The page met an error (${error.message}). Reload it.`));
  if (!(error instanceof Problem)) console.error(error);
}

/** A part that loads by itself, and fails by itself. */
export function later(what, load) {
  const element = h(".stack", loading(what));
  element.reload = async () => {
    try {
      fill(element, await load());
    } catch (error) {
      explain(error, (shown) => fill(element, refusal(shown, error.status !== 422 && h("button", { onclick: element.reload }, "Try again"))));
    }
  };
  element.reload();
  return element;
}

/** A button that runs once at a time, and says in `outlet` why it failed. */
export function action(selector, label, outlet, run) {
  const button = h(`button${selector}`, { type: "button" }, label);
  button.addEventListener("click", async () => {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    fill(outlet);
    try {
      await run();
    } catch (error) {
      explain(error, (shown) => fill(outlet, refusal(shown)));
    }
    button.ariaDisabled = null;
  });
  return button;
}

/** Repeats the step while the view is open and seen, and says so in `outlet` when it is no longer up to date. */
export async function keepUp(page, seconds, outlet, step) {
  for (;;) {
    try {
      await pause(seconds, page.signal);
      if (document.hidden) continue;
      await step();
      if (outlet.firstChild?.classList.contains("behind")) fill(outlet);
    } catch (error) {
      if (page.signal.aborted) return;
      const retry = error.mayPass ? "Trying again." : "Reload the page.";
      explain(error, (shown) => fill(outlet, h("p.notice.grave.behind", { role: "alert" }, `This is no longer up to date. ${shown.message} ${retry}`)));
      if (!error.mayPass) return;
    }
  }
}

/** A file can be dropped anywhere on the page, or chosen. */
export function dropZone(page, title, hint, take) {
  const choose = () => {
    if (input.files[0]) take(input.files[0]);
    input.value = "";
  };
  const input = h("input.unseen", { type: "file", onchange: choose });
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop" && event.dataTransfer.files[0]) take(event.dataTransfer.files[0]);
    }, { signal: page.signal });
  }
  return h("label.drop", input, h("strong", title), h("span.muted", hint));
}
