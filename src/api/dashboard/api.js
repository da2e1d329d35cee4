// The public API, with the key if there is one. Paths are relative, so a proxy may add a prefix.

const KEY = "bimotif-key";
const RECONNECT_MS = 1000;

/** A refusal by the server, or a failure to reach it (status 0). */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @param {string} key */
export function useKey(key) {
  sessionStorage.setItem(KEY, key);
}

/**
 * @param {string} path
 * @param {RequestInit} [init]
 */
export async function call(path, init = {}) {
  const key = sessionStorage.getItem(KEY);
  const headers = { ...init.headers, ...(key && { authorization: `Bearer ${key}` }) };
  const response = await fetch(`v1/${path}`, { ...init, headers }).catch(() => {
    throw new Problem(0, "The server cannot be reached. Is it still running?");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Problem(response.status, body.detail ?? `The server answered ${response.status}.`);
}

/** @returns {Promise<Graph[]>} */
export async function graphs() {
  return (await (await call("graphs")).json()).graphs;
}

/**
 * @param {string} graph
 * @returns {Promise<Job[]>}
 */
export async function recentJobs(graph) {
  return (await (await call(`jobs?${new URLSearchParams({ graph, limit: "12" })}`)).json()).jobs;
}

/**
 * @param {JobRequest} request
 * @returns {Promise<Job>}
 */
export async function submit(request) {
  return (await call("jobs", { method: "POST", body: JSON.stringify(request) })).json();
}

/** @param {Job} job */
export async function rowsAsCsv(job) {
  return (await call(`jobs/${job.id}/rows?format=csv`)).blob();
}

/**
 * A job's events up to `done`, across lost connections. EventSource cannot send a key, so this reads the
 * stream itself.
 * @param {Job} job
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<{name: string, data: any}>}
 */
export async function* events(job, signal) {
  let last = "0";
  while (!signal.aborted) {
    try {
      const response = await call(`jobs/${job.id}/events`, { headers: { "last-event-id": last }, signal });
      for await (const { id, event, data } of messages(response)) {
        if (!event) continue;
        last = id;
        yield { name: event, data: JSON.parse(data) };
        if (event === "done") return;
      }
    } catch (error) {
      if (error instanceof Problem && [401, 403, 404].includes(error.status)) throw error;
    }
    if (!signal.aborted) yield { name: "lost", data: undefined };
    await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
  }
}

/**
 * @param {Response} response
 * @returns {AsyncGenerator<Record<string, string>>}
 */
async function* messages(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const blocks = (pending + chunk.value).split("\n\n");
    pending = blocks.pop() ?? "";
    for (const block of blocks) {
      const lines = block.split("\n").map((line) => /^(\w*): ?(.*)$/s.exec(line)?.slice(1) ?? []);
      yield Object.fromEntries(lines);
    }
  }
}
