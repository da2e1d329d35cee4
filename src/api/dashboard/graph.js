// A graph's size, and how its file was read.

import { call } from "./api.js";
import { action, facts, html } from "./dom.js";
import { grouped, timeSpan } from "./numbers.js";

/**
 * What to call a side: its column's name, where it had one.
 * @param {Graph} graph
 * @param {"left" | "right"} side
 */
export function sideName(graph, side) {
  const column = graph.ingest.header ? graph.ingest[side] : undefined;
  return column && column !== side ? `${column} (${side})` : `${side} vertices`;
}

/** @param {IngestReport} report */
function howItWasRead(report) {
  const some = (/** @type {number} */ count) => (count ? grouped(count) : undefined);
  return [
    facts([
      ["format", [report.format, report.compression].filter(Boolean).join(", ")],
      ["encoding", report.encoding],
      ["delimiter", report.delimiter],
      ["sheet", report.sheet],
      ["left column", report.left],
      ["right column", report.right],
      ["time column", report.time],
      ["rows", grouped(report.rows)],
      ["header rows", grouped(report.header_rows)],
      ["duplicates", grouped(report.duplicates)],
      ["comments", some(report.comment_rows)],
      ["empty rows", some(report.empty_rows)],
      ["skipped rows", some(report.skipped_rows)],
    ]),
    ...(report.notes ?? []).map((note) => html("p", { class: "note" }, note)),
    ...(report.skipped ?? []).map((row) => html("p", { class: "problem" }, `Line ${row.line}: ${row.reason}\n${row.text}`)),
  ];
}

/**
 * @param {Graph} graph
 * @param {boolean} fresh Whether it was just uploaded, so that its report is worth a look.
 * @param {() => Promise<unknown>} deleted
 */
export function graphView(graph, fresh, deleted) {
  const remove = async () => {
    if (!confirm(`Delete the graph ${graph.name}?`)) return;
    await call(`graphs/${graph.name}`, { method: "DELETE" });
    await deleted();
  };
  const version = html("span", { class: "muted grow" }, `version ${graph.version}`);
  const report = html("div", { class: "stack" }, ...howItWasRead(graph.ingest));
  return [
    html("div", { class: "row" }, html("h2", {}, graph.name), version, action("Delete", remove)),
    facts(
      [
        [sideName(graph, "left"), grouped(graph.left_vertices)],
        [sideName(graph, "right"), grouped(graph.right_vertices)],
        ["edges", grouped(graph.edges)],
        ["memory", `${(graph.memory_bytes / 1e6).toFixed(1)} MB`],
        ["events", timeSpan(graph.ingest.first_time, graph.ingest.last_time)],
      ],
      "large",
    ),
    html("details", { open: fresh }, html("summary", {}, "How it was read"), report),
  ];
}
