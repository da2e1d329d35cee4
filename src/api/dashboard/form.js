// The form that starts a job.

import { submit } from "./api.js";
import { choice, field, filledIn, html, problem, show } from "./dom.js";

/**
 * @param {string} label
 * @param {string} name
 * @param {number} [value] Without one the field may stay empty.
 */
function number(label, name, value) {
  return field(label, name, { type: "number", min: 0, step: "any", value, required: value !== undefined });
}

/** CBS comes first since it samples at a pace that can be watched; the fastest often just counts. */
const SAMPLERS = ["cbs", "shadow", "zigzag", ""];

const size = (/** @type {number} */ value) => [number("Left (p)", "p", value), number("Right (q)", "q", value)];

/**
 * @typedef {object} Question
 * @property {string} about
 * @property {() => HTMLElement[]} fields
 * @property {(values: Record<string, string>) => JobRequest} request
 */

/** @type {Record<string, Question>} */
const QUESTIONS = {
  Rings: {
    about: "Groups that act in lockstep, with their members.",
    fields: () => [
      number("Least left", "min_left", 5),
      number("Least right", "min_right", 5),
      number("How many", "top", 8),
      choice("Method", "method", ["lockstep", "densest", "maximal"]),
    ],
    request: (v) => ({ kind: "rings", min_left: +v.min_left, min_right: +v.min_right, top: +v.top, method: v.method }),
  },
  Count: {
    about: "Every way that p left vertices all share q right ones.",
    fields: () => size(3),
    request: (v) => ({ kind: "count", p: +v.p, q: +v.q }),
  },
  Estimate: {
    about: "A count by sampling, which tightens as you watch.",
    fields: () => [...size(4), number("Error, %", "error", 0.2), choice("Sampler", "algorithm", SAMPLERS, "fastest")],
    request: (v) => ({ kind: "count", mode: "estimate", p: +v.p, q: +v.q, epsilon: +v.error / 100, algorithm: v.algorithm }),
  },
  Grid: {
    about: "How the count changes as the bicliques grow.",
    fields: () => [number("Smallest", "low", 2), number("Largest p", "p", 8), number("Largest q", "q", 8)],
    request: (v) => ({ kind: "range", p: [+v.low, +v.p], q: [+v.low, +v.q] }),
  },
  "Top vertices": {
    about: "Who is in the most bicliques.",
    fields: () => [...size(5), number("How many", "top", 10)],
    request: (v) => ({ kind: "local", p: +v.p, q: +v.q, top: +v.top }),
  },
  "Bi-triangles": { about: "Cycles of six edges.", fields: () => [], request: () => ({ kind: "bitriangles" }) },
  Clustering: { about: "How often paths close into cycles.", fields: () => [], request: () => ({ kind: "clustering" }) },
};

/**
 * @param {Graph} graph
 * @param {Record<string, string>} values
 * @returns {JobRequest}
 */
function requestFor(graph, values) {
  const optional = (/** @type {string} */ name, scale = 1) => (values[name] ? Math.round(+values[name] * scale) : undefined);
  const [left_max_degree, right_max_degree] = [optional("left_max_degree"), optional("right_max_degree")];
  const filter = { from: values.from, to: values.to, left_max_degree, right_max_degree };
  return {
    graph: graph.name,
    ...QUESTIONS[values.question].request(values),
    deadline_ms: optional("deadline", 1000),
    filter: Object.values(filter).some((value) => value !== undefined) ? filter : undefined,
  };
}

/**
 * @param {Graph} graph
 * @param {(job: Job) => unknown} started
 */
export function jobForm(graph, started) {
  const own = html("div", { class: "row fields" });
  const about = html("span", { class: "muted" });
  const failure = html("div", { role: "alert", hidden: true });
  const ask = (/** @type {string} */ name) => {
    show(own, ...QUESTIONS[name].fields(), html("button", { class: "primary" }, "Run"));
    show(about, QUESTIONS[name].about);
  };
  const tab = (/** @type {string} */ name, /** @type {number} */ place) =>
    html("label", {}, html("input", { type: "radio", name: "question", value: name, checked: place === 0, change: () => ask(name) }), name);
  const tabs = html("fieldset", { class: "tabs", "aria-label": "Kind of job" }, ...Object.keys(QUESTIONS).map(tab));
  const limits = html(
    "div",
    { class: "row fields" },
    graph.has_times && field("From (UTC)", "from", { type: "date" }),
    graph.has_times && field("Before (UTC)", "to", { type: "date" }),
    number("Left degree cap", "left_max_degree"),
    number("Right degree cap", "right_max_degree"),
    number("Deadline, s", "deadline"),
  );
  const run = async (/** @type {Event} */ event) => {
    event.preventDefault();
    try {
      started(await submit(requestFor(graph, filledIn(form))));
      failure.hidden = true;
    } catch (error) {
      show(failure, problem(error)).hidden = false;
    }
  };
  const form = html(
    "form",
    { class: "stack", submit: run },
    html("div", { class: "row" }, tabs, about),
    own,
    html("details", {}, html("summary", {}, "Filter and deadline"), limits),
    failure,
  );
  ask(Object.keys(QUESTIONS)[0]);
  return form;
}
