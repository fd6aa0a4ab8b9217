// Calls the public API. Addresses are relative, so the service may stand below a path of a proxy.

import { askForKey, forgetKey, storedKey } from "./key.js";

const RETRIES = 3;

export class Problem extends Error {
  constructor(fields) {
    super(fields.detail);
    Object.assign(this, fields);
  }

  get mayPass() {
    return this.status === undefined || [429, 502, 503, 504].includes(this.status);
  }
}

export function address(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values].flat()) {
      if (value !== null && value !== undefined && value !== "") url.searchParams.append(name, value);
    }
  }
  return url.href;
}

export function pause(seconds, signal) {
  return new Promise((resolve, reject) => setTimeout(() => (signal.aborted ? reject(signal.reason) : resolve()), 1000 * seconds));
}

/** Its requests end when the signal says that the reader has left the view. */
export class Api {
  constructor(signal) {
    this.signal = signal;
  }

  async get(path, query) {
    return (await this.send("GET", path, { query })).json();
  }

  async post(path, body, query) {
    return (await this.send("POST", path, { body, query })).json();
  }

  /** A reading that needs a body is posted. */
  ask({ path, query, body }) {
    return body ? this.post(path, body, query) : this.get(path, query);
  }

  async submit(path, body) {
    const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
    return (await this.send("POST", path, { body, headers: { "Idempotency-Key": key } })).json();
  }

  async *pages(path, query, limit = 200) {
    let cursor = null;
    do {
      const page = await this.get(path, { ...query, limit, cursor });
      yield page.items;
      cursor = page.next;
    } while (cursor);
  }

  async all(path, query) {
    const items = [];
    for await (const page of this.pages(path, query)) items.push(...page);
    return items;
  }

  async send(method, path, { query, body, headers = {} } = {}) {
    const isRepeatable = method === "GET" || "Idempotency-Key" in headers;
    if (body && !(body instanceof Blob)) {
      [body, headers] = [JSON.stringify(body), { ...headers, "Content-Type": "application/json" }];
    }
    for (let attempt = 0; ; ) {
      const key = storedKey();
      const credentials = key ? { Authorization: `Bearer ${key}` } : {};
      const options = { method, body, headers: { ...headers, ...credentials }, signal: this.signal };
      const response = await fetch(address(path, query), options).catch(() => this.signal.throwIfAborted());
      if (response?.ok) return response;
      const problem = await problemOf(response);
      if (problem.status === 401) {
        // Another request may have got a new key meanwhile.
        if (storedKey() && storedKey() !== key) continue;
        forgetKey();
        if (!(await askForKey(key && "That key is unknown or revoked."))) throw new Problem({ ...problem, detail: "This service needs a key. Try again to enter one." });
      } else if (attempt++ < RETRIES && (problem.status === 429 || (isRepeatable && problem.mayPass))) {
        await pause(Number(response?.headers.get("Retry-After")) || 0.5, this.signal);
      } else {
        throw problem;
      }
    }
  }
}

async function problemOf(response) {
  if (!response) return new Problem({ code: "unreachable", detail: "The service does not answer. Check that it is running, and your connection." });
  const fields = await response.json().catch(() => null);
  return new Problem({ detail: `The service answered ${response.status}. Try again in a moment.`, ...fields, status: response.status });
}
