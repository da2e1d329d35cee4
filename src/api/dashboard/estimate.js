// An estimate, and its convergence inside its interval.

import { html, svg } from "./dom.js";
import { compact, grouped, percent, ratio } from "./numbers.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [860, 250, 62, 16, 12, 28];
/** Early intervals are wider than this many of the last one's widths, and would flatten the picture. */
const MOST_WIDTHS = 8;

/** @param {Estimate[]} history */
function chart(history) {
  const last = history[history.length - 1];
  const off = (/** @type {string} */ count) => ratio(count, last.count) - 1;
  const reach = (/** @type {Estimate} */ { interval }) => Math.max(-off(interval.low), off(interval.high), 1e-6);
  const span = Math.min(1.1 * Math.max(...history.map(reach)), MOST_WIDTHS * reach(last), 2);
  const logs = history.map((estimate) => Math.log(estimate.samples + 1));
  const [first, most] = [Math.min(...logs), Math.max(...logs)];
  const x = (/** @type {number} */ i) => LEFT + (WIDTH - LEFT - RIGHT) * (most > first ? (logs[i] - first) / (most - first) : 1);
  const y = (/** @type {number} */ share) => TOP + ((HEIGHT - TOP - BOTTOM) * (1 - Math.max(-1, Math.min(1, share / span)))) / 2;
  const trace = (/** @type {(estimate: Estimate) => string} */ count) => history.map((estimate, i) => `${x(i)},${y(off(count(estimate)))}`);
  const rule = (/** @type {number} */ share) => [
    svg("line", { class: "rule", x1: LEFT, x2: WIDTH - RIGHT, y1: y(share), y2: y(share) }),
    svg("text", { x: LEFT - 8, y: y(share) + 4, "text-anchor": "end" }, share ? `${share > 0 ? "+" : ""}${percent(share)}` : compact(last.count)),
  ];
  const band = [...trace((estimate) => estimate.interval.high), ...trace((estimate) => estimate.interval.low).reverse()];
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The estimate and its interval as samples grow" },
    ...[-1, -0.5, 0, 0.5, 1].flatMap((step) => rule(step * span)),
    svg("polygon", { class: "band", points: band.join(" ") }),
    svg("polyline", { class: "line", points: trace((estimate) => estimate.count).join(" ") }),
    svg("circle", { cx: x(history.length - 1), cy: y(0), r: 4 }),
    svg("text", { x: LEFT, y: HEIGHT - 6 }, `${compact(history[0].samples)} samples`),
    svg("text", { x: WIDTH - RIGHT, y: HEIGHT - 6, "text-anchor": "end" }, `${compact(last.samples)} samples`),
  );
}

/** @param {Estimate[]} history Oldest first, and not empty. */
export function estimateView(history) {
  const { count, samples, interval } = history[history.length - 1];
  const range = `Between ${grouped(interval.low)} and ${grouped(interval.high)}`;
  const basis = `at ${percent(interval.confidence)} confidence (${interval.guarantee}), from ${grouped(samples)} samples`;
  const drawn = history.filter((estimate) => estimate.samples > 0);
  return [
    html("p", { class: "count" }, `≈ ${grouped(count)}`),
    html("p", { class: "muted" }, `${range} ${basis}`),
    drawn.length > 1 && count !== "0" && chart(drawn),
  ];
}
