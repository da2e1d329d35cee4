// Numbers for people. Counts are strings of any length, so they never pass through a double whole.

/** @param {string | number} count */
export function grouped(count) {
  return BigInt(count).toLocaleString("en-US");
}

/**
 * About three digits.
 * @param {string | number} count
 */
export function compact(count) {
  const digits = String(count);
  if (digits.length > 15) return `${digits[0]}.${digits.slice(1, 3)}e${digits.length - 1}`;
  return Number(digits).toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });
}

/**
 * 0 for 0, and otherwise one more than the logarithm.
 * @param {string} count
 */
export function magnitude(count) {
  return count === "0" ? 0 : count.length + 1 + Math.log10(Number(`0.${count.slice(0, 15)}`));
}

/**
 * @param {string} count
 * @param {string} whole
 */
export function ratio(count, whole) {
  const scale = 10n ** 9n;
  return Number((BigInt(count) * scale) / (BigInt(whole) || 1n)) / Number(scale);
}

/** @param {number} ms */
export function duration(ms) {
  if (ms < 1000) return `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms`;
  if (ms < 120_000) return `${(ms / 1000).toFixed(1)} s`;
  if (ms < 7_200_000) return `${Math.round(ms / 60_000)} min`;
  return ms < 172_800_000 ? `${(ms / 3_600_000).toFixed(1)} h` : `${compact(Math.round(ms / 86_400_000))} days`;
}

/** @param {number} share */
export function percent(share) {
  return share.toLocaleString("en-US", { style: "percent", maximumSignificantDigits: 3 });
}

/**
 * @param {string | undefined} from RFC 3339, in UTC.
 * @param {string | undefined} to
 */
export function timeSpan(from, to) {
  const minute = (/** @type {string} */ time) => time.slice(0, 16).replace("T", " ");
  return from && to ? `${minute(from)} to ${minute(to)} UTC` : undefined;
}
