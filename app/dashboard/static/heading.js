// A view's title, with its CSV downloads and the requests that make it.

import { address } from "./api.js";
import { fill, h, openDialog } from "./dom.js";
import { storedKey } from "./key.js";
import { action } from "./parts.js";

/**
 * `tables` and `requests` are objects by label, or functions that give them.
 * A table is {path, query, body} of the API, or {rows} that the page holds. A request is {path, query, body, file, merges}.
 */
export function heading(page, title, subtitle, { tables, requests, actions = [] }) {
  document.title = `${title} · volserve`;
  const now = (given) => Object.entries(typeof given === "function" ? given() : given).filter(([, each]) => each);
  return h(".heading.row.spread",
    h("div", h("h1", title), h("p.muted", subtitle)),
    h(".row", actions,
      tables && h("button", { onclick: () => offerTables(page, now(tables)) }, "CSV"),
      h("button", { onclick: () => showRequests(now(requests)) }, "Request")));
}

function offerTables(page, tables) {
  const outlet = h(".stack");
  const buttons = tables.map(([label, each]) => action("", label, outlet, () => download(page, label, each)));
  if (tables.length === 1 && tables[0][1].rows) return buttons[0].click();
  showClosable("Download as CSV", tables.length ? h(".row", buttons) : h("p.muted", "There is nothing to download yet."), outlet);
}

async function download(page, label, { path, query, body, rows }) {
  let [name, content] = [`${label.toLowerCase()}.csv`, rows && new Blob([asCsv(rows)], { type: "text/csv" })];
  if (!rows) {
    const response = await page.api.send(body ? "POST" : "GET", path, { query: { ...query, format: "csv" }, body });
    [name, content] = [/filename="(.*)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? name, await response.blob()];
  }
  const href = URL.createObjectURL(content);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function asCsv(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would read such text as a formula.
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

function showRequests(requests) {
  showClosable("The requests behind this view", requests.map(([label, request]) => {
    const text = h("pre", { tabindex: 0 }, curl(request));
    const copy = async ({ target }) => {
      getSelection().selectAllChildren(text);
      // The clipboard is closed to a page that came by plain HTTP from another machine.
      const isCopied = await navigator.clipboard?.writeText(text.textContent).then(() => true, () => false) || document.execCommand("copy");
      fill(target, isCopied ? "Copied" : "Press Ctrl+C");
    };
    return h("div", h(".row.spread", h("h3", label), h("button.quiet", { onclick: copy }, "Copy")), text);
  }));
}

function showClosable(title, ...children) {
  const dialog = openDialog(title, children, h(".row", h("button", { onclick: () => dialog.close() }, "Close")));
}

function curl({ path, query, body, file, merges }) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const call = `curl ${quoted(address(path, query))}${storedKey() ? ' -H "Authorization: Bearer $VOLSERVE_API_KEY"' : ""}`;
  if (file) return `${call} --data-binary ${quoted(`@${file}`)}`;
  if (!body) return call;
  const [json, typed] = [quoted(JSON.stringify(body)), `${call} -H 'Content-Type: application/json'`];
  return merges ? `jq --argjson request ${json} '$request + .' data.json |\n  ${typed} -d @-` : `${typed} -d ${json}`;
}
