// Rings: the list, and one of them as a sorted picture of who did what.

import { rowsAsCsv } from "./api.js";
import { action, facts, html, item, save, show, showItems, svg } from "./dom.js";
import { grouped, percent, timeSpan } from "./numbers.js";

const [STEP, LETTER, LONGEST_ID] = [17, 6.6, 28];
/** Members drawn on a side; the download has them all. */
const MOST_DRAWN = 150;

/**
 * The best-connected members first, so that the solid part is at the top left.
 * @param {Ring} ring
 * @param {number[][]} adjacency
 */
function picture(ring, adjacency) {
  const rightDegrees = ring.right.map(() => 0);
  adjacency.flat().forEach((right) => rightDegrees[right]++);
  const ranked = (/** @type {number[]} */ degrees) => [...degrees.keys()].sort((a, b) => degrees[b] - degrees[a]).slice(0, MOST_DRAWN);
  const [rows, columns] = [ranked(adjacency.map((list) => list.length)), ranked(rightDegrees)];
  const room = (/** @type {string[]} */ ids) => LETTER * Math.min(LONGEST_ID, Math.max(...ids.map((id) => id.length)));
  const [left, top] = [room(ring.left) + 12, 0.72 * room(ring.right) + 18];
  const label = (/** @type {string} */ id, /** @type {import("./dom.js").Attributes} */ place) =>
    svg("text", place, id.length > LONGEST_ID ? `${id.slice(0, LONGEST_ID - 1)}…` : id, svg("title", {}, id));
  const square = (/** @type {boolean} */ edge, /** @type {number} */ row, /** @type {number} */ column) =>
    svg("rect", { class: edge ? "edge" : "gap", x: left + column * STEP, y: top + row * STEP, width: STEP - 2, height: STEP - 2, rx: 3 });
  const size = { width: left + columns.length * STEP + top, height: top + rows.length * STEP };
  return svg(
    "svg",
    { class: "adjacency", ...size, role: "group", "aria-label": "Which left members are joined to which right ones" },
    ...rows.map((v, row) => label(ring.left[v], { x: left - 7, y: top + row * STEP + 11.5, "text-anchor": "end" })),
    ...columns.map((v, column) => label(ring.right[v], { transform: `translate(${left + column * STEP + 9},${top - 6}) rotate(-45)` })),
    ...rows.flatMap((u, row) => columns.map((v, column) => square(adjacency[u].includes(v), row, column))),
  );
}

/**
 * The server's CSV, whose cells are safe in a spreadsheet, cut down to one ring.
 * @param {Job} job
 * @param {number} number
 */
async function downloadMembers(job, number) {
  const [header = "", ...records] = (await (await rowsAsCsv(job)).text()).match(/(?:"[^"]*"|[^"\n])*\n/g) ?? [];
  const members = records.filter((record) => record.startsWith(`${number},`));
  save(new Blob([header, ...members], { type: "text/csv" }), `${job.graph}-ring-${number}.csv`);
}

/**
 * @param {Job} job
 * @param {Ring} ring
 * @param {number} number
 */
function ringView(job, ring, number) {
  const summary = facts([
    ["members", `${grouped(ring.left.length)} × ${grouped(ring.right.length)}`],
    ["density", percent(ring.density)],
    ["score", ring.score.toLocaleString("en-US", { maximumSignificantDigits: 4 })],
    ["active", timeSpan(ring.from, ring.to)],
  ], "grow");
  const partial = !ring.adjacency || Math.max(ring.left.length, ring.right.length) > MOST_DRAWN;
  return [
    html("div", { class: "row" }, summary, job.has_rows && action("Download members", () => downloadMembers(job, number))),
    partial && html("p", { class: "note" }, "This ring is too large to draw whole. The download has every member."),
    ring.adjacency && html("div", { class: "scroll", tabindex: 0 }, picture(ring, ring.adjacency)),
  ];
}

/**
 * @param {Job} job
 * @param {Ring[]} rings
 */
export function ringsView(job, rings) {
  if (!rings.length) return html("p", { class: "empty" }, "No ring was found. Try lower least sizes, or a wider window.");
  const [list, detail] = [html("ul", { "aria-label": "Rings" }), html("div", { class: "stack" })];
  const open = (/** @type {number} */ chosen) => {
    const entry = (/** @type {Ring} */ ring, /** @type {number} */ place) => {
      const size = html("span", { class: "muted" }, `${ring.left.length} × ${ring.right.length} at ${Math.round(100 * ring.density)}%`);
      return item(`Ring ${place + 1}`, size, place === chosen, () => open(place));
    };
    showItems(list, rings.map(entry));
    show(detail, ...ringView(job, rings[chosen], chosen + 1));
  };
  open(0);
  return html("div", { class: "rings" }, list, detail);
}
