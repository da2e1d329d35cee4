// Results that are tables: the (p,q) grid, the top vertices and the clustering coefficients.

import { facts, html } from "./dom.js";
import { sideName } from "./graph.js";
import { compact, grouped, magnitude, ratio } from "./numbers.js";

/**
 * @param {HTMLElement} element
 * @param {number} level From 0 to 1; the style sheet turns it into a shade or a bar.
 */
function atLevel(element, level) {
  element.style.setProperty("--level", level.toFixed(3));
  return element;
}

/** @param {Cell[]} cells By p, then by q. */
export function heatMap(cells) {
  const magnitudes = cells.map((cell) => magnitude(cell.count));
  const [floor, most] = [Math.max(0, Math.min(...magnitudes) - 1), Math.max(1, ...magnitudes)];
  const shaded = (/** @type {Cell} */ { count, interval }) => {
    // The middle shades are skipped: neither colour of text reads well on them.
    const share = (magnitude(count) - floor) / (most - floor);
    const level = share > 0.6 ? 0.45 + 0.55 * share : 0.75 * share;
    const cell = html("td", { title: grouped(count), class: share > 0.6 && "deep" }, `${interval ? "≈" : ""}${compact(count)}`);
    return atLevel(cell, level);
  };
  const row = (/** @type {number} */ p) => cells.filter((cell) => cell.p === p);
  const head = html("tr", {}, html("th"), ...row(cells[0].p).map(({ q }) => html("th", { scope: "col" }, `q = ${q}`)));
  const rows = [...new Set(cells.map((cell) => cell.p))].map((p) => html("tr", {}, html("th", { scope: "row" }, `p = ${p}`), ...row(p).map(shaded)));
  return html("div", { class: "scroll", tabindex: 0 }, html("table", { class: "heat", "aria-label": "Counts by size" }, head, ...rows));
}

/**
 * @param {{left: VertexCount[], right: VertexCount[]}} top
 * @param {Graph} graph
 */
export function topVertices(top, graph) {
  const list = (/** @type {"left" | "right"} */ side) => {
    const bar = (/** @type {VertexCount} */ { id, count }) =>
      atLevel(html("li", {}, html("span", {}, id), html("span", { class: "muted" }, grouped(count))), ratio(count, top[side][0].count));
    const bars = top[side].length ? top[side].map(bar) : [html("li", { class: "muted" }, "No vertex is in such a biclique.")];
    return html("div", {}, html("h3", {}, sideName(graph, side)), html("ul", { class: "bars" }, ...bars));
  };
  return html("div", { class: "pair" }, list("left"), list("right"));
}

/**
 * @param {Record<string, unknown>} coefficients
 * @returns {HTMLElement}
 */
export function clusteringView(coefficients) {
  const text = (/** @type {unknown} */ value) =>
    typeof value === "number" ? value.toPrecision(5) : typeof value === "string" ? grouped(value) : "no paths";
  const entries = Object.entries(coefficients);
  const isSide = (/** @type {[string, unknown]} */ [name]) => name === "left" || name === "right";
  const sides = entries.filter(isSide).map(([side, own]) =>
    html("div", {}, html("h3", {}, `centred on the ${side}`), clusteringView(/** @type {Record<string, unknown>} */ (own))));
  const plain = entries.filter((entry) => !isSide(entry));
  return html("div", { class: "stack" }, facts(plain.map(([name, value]) => [name.replaceAll("_", " "), text(value)]), "large"), ...sides);
}
