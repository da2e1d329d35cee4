// Building the page. Strings always become text nodes, so no id can be taken for markup.

/** @typedef {Node | string | false | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes A function is a listener for the event of that name.
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  return show(element, ...children);
}

/**
 * Replaces an element's children.
 * @template {Element} E
 * @param {E} element
 * @param {...Child} children
 * @returns {E}
 */
export function show(element, ...children) {
  element.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Named values in a row. Those without a value are left out.
 * @param {[string, string | undefined][]} pairs
 * @param {string} [style]
 */
export function facts(pairs, style = "") {
  const known = pairs.filter(([, value]) => value !== undefined);
  const entries = known.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value)));
  return html("dl", { class: `facts ${style}` }, ...entries);
}

/**
 * One of a list of things to open.
 * @param {string} name
 * @param {HTMLElement} aside
 * @param {boolean} current
 * @param {() => unknown} open
 */
export function item(name, aside, current, open) {
  const attributes = { class: "item", type: "button", "aria-current": String(current), click: open };
  return html("li", {}, html("button", attributes, html("span", { title: name }, name), aside));
}

/**
 * Redraws a list of items, keeping the keyboard's place in it.
 * @param {HTMLElement} list
 * @param {HTMLElement[]} items
 */
export function showItems(list, items) {
  const place = [...list.children].findIndex((entry) => entry.contains(document.activeElement));
  show(list, ...(items.length ? items : [html("li", { class: "muted" }, "None yet")]));
  items[place]?.querySelector("button")?.focus();
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Attributes} attributes
 */
export function field(label, name, attributes = {}) {
  return html("label", { class: "field" }, label, html("input", { name, ...attributes }));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {string[]} values An empty one stands for leaving the choice to the server,
 * @param {string} [unchosen] and is shown as this.
 */
export function choice(label, name, values, unchosen = "detect") {
  const options = values.map((value) => html("option", { value }, value || unchosen));
  return html("label", { class: "field" }, label, html("select", { name }, ...options));
}

/**
 * A form's fields that are filled in.
 * @param {HTMLFormElement} form
 * @returns {Record<string, string>}
 */
export function filledIn(form) {
  return Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)]).filter(([, value]) => value));
}

/** @param {unknown} error */
export function problem(error) {
  return html("p", { class: "problem" }, error instanceof Error ? error.message : String(error));
}

/**
 * A button whose failure is shown beside it.
 * @param {string} label
 * @param {() => Promise<unknown>} act
 */
export function action(label, act) {
  const failure = html("span", { role: "alert" });
  const click = () => act().then(() => show(failure), (error) => show(failure, problem(error)));
  return html("span", { class: "row" }, failure, html("button", { type: "button", click }, label));
}

/**
 * @param {Blob} content
 * @param {string} name
 */
export function save(content, name) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
