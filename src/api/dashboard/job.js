// One job: live while it runs, and then its result.

import { call, events, rowsAsCsv } from "./api.js";
import { action, html, problem, save, show } from "./dom.js";
import { estimateView } from "./estimate.js";
import { duration, grouped } from "./numbers.js";
import { ringsView } from "./rings.js";
import { clusteringView, heatMap, topVertices } from "./tables.js";

/** @param {JobRequest} request */
export function jobTitle({ kind, p, q, mode, filter }) {
  const size = `(${[p, q].map((side) => [side].flat().join("–")).join(", ")})`;
  /** @type {Record<string, string>} */
  const titles = {
    count: `${mode === "estimate" ? "Estimate" : "Count"} ${size}`,
    range: `Grid ${size}`,
    local: `Top vertices ${size}`,
    list: `List ${size}`,
    bitriangles: "Bi-triangles",
    clustering: "Clustering",
    rings: "Rings",
  };
  return `${titles[kind] ?? kind}${filter ? ", filtered" : ""}`;
}

/** @param {string} state */
export function stateLabel(state) {
  return html("span", { class: `state ${state}` }, state);
}

/**
 * @param {Job} job
 * @param {JobResult} result
 * @param {Graph} graph
 * @param {Estimate[]} history
 */
function resultView(job, result, graph, history) {
  const { count, interval, samples = 0, timings } = result;
  const how = `${result.algorithm} in ${duration(timings.prepare_ms + timings.compute_ms)}`;
  return [
    result.converged === false && html("p", { class: "note" }, "Stopped before it was finished: this is what it had by then."),
    ...(count && interval && !result.exact
      ? estimateView([...history, { count, interval, samples }])
      : [count && html("p", { class: "count" }, grouped(count))]),
    result.listed !== undefined && html("p", { class: "count" }, `${grouped(result.listed)} listed${result.truncated ? ", and there are more" : ""}`),
    result.counts && heatMap(result.counts),
    result.top && topVertices(result.top, graph),
    result.clustering && clusteringView(result.clustering),
    result.rings && ringsView(job, result.rings),
    html("p", { class: "muted" }, `${result.exact && count ? "Exact. " : ""}By ${how}${result.plan.reason && `: ${result.plan.reason}`}.`),
  ];
}

/** @param {Progress} progress */
function progressText({ phase, fraction, eta_ms }) {
  return `${phase}, ${Math.floor(100 * fraction)}%${eta_ms === undefined ? "" : `, about ${duration(eta_ms)} left`}`;
}

/**
 * Shows `job` in `panel` until it ends or `signal` aborts.
 * @param {HTMLElement} panel
 * @param {Job} job
 * @param {Graph} graph
 * @param {AbortSignal} signal
 */
export async function followJob(panel, job, graph, signal) {
  const state = html("span", { class: "grow", role: "status" }, stateLabel(job.state));
  const older = job.graph_version !== graph.version && html("span", { class: "muted" }, `on version ${job.graph_version}`);
  const heading = (/** @type {import("./dom.js").Child} */ button) =>
    html("div", { class: "row" }, html("h2", {}, jobTitle(job.request)), older, state, button);
  /** @type {Estimate[]} */
  const history = [];

  if (!job.finished_at) {
    const [bar, pace, live] = [html("progress", { "aria-label": "Progress" }), html("p", { class: "muted" }), html("div", { class: "stack" })];
    show(panel, heading(action("Cancel", () => call(`jobs/${job.id}/cancel`, { method: "POST" }))), bar, pace, live).hidden = false;
    for await (const { name, data } of events(job, signal)) {
      if (signal.aborted) return;
      if (name === "done") job = data;
      else if (name === "state") show(state, stateLabel(data.state));
      else if (name === "lost") show(pace, "The connection was lost. Trying again…");
      else if (name === "progress") [bar.value, pace.textContent] = [data.fraction, progressText(data)];
      else if (name === "estimate" && job.request.kind === "count") show(live, ...estimateView((history.push(data), history)));
    }
  }
  if (signal.aborted) return;
  const download = async () => save(await rowsAsCsv(job), `${job.graph}-${job.request.kind}.csv`);
  show(state, stateLabel(job.state));
  show(
    panel,
    heading(job.has_rows && action("Download all as CSV", download)),
    job.error && problem(job.error.detail),
    ...(job.result ? resultView(job, job.result, graph, history) : []),
    !job.result && !job.error && html("p", { class: "muted" }, "It was cancelled before it had a result."),
  ).hidden = false;
}
