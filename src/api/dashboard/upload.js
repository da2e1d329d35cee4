// Sending a file, and asking for what the server could not tell by itself.

import { call } from "./api.js";
import { byId, choice, field, filledIn, html, problem, show } from "./dom.js";

const FORMATS = ["", "edges", "adjacency", "baskets", "matrix", "mtx", "pajek", "graphml", "json", "parquet", "xlsx"];

/** @param {File} file */
function nameFor(file) {
  const stem = file.name.replace(/(\.(csv|tsv|txt|json|ndjson|xlsx|parquet|gz|zst|zip))+$/i, "");
  return stem.replace(/[^\w.-]+/g, "-").replace(/^[.-]+/, "").slice(0, 128) || "graph";
}

/**
 * Uploads `file` at once, unless that would replace a graph.
 * @param {File} file
 * @param {Graph[]} existing
 * @param {(graph: Graph) => unknown} uploaded
 */
export function upload(file, existing, uploaded) {
  const panel = byId("upload");
  const status = html("div", { role: "status" });
  const button = html("button", { class: "primary" }, "Upload");
  const form = html(
    "form",
    { class: "row fields", submit: (event) => (event.preventDefault(), send()) },
    field("Graph name", "name", { value: nameFor(file), required: true }),
    choice("Format", "format", FORMATS),
    ...["Left", "Right", "Time"].map((column) => field(`${column} column`, column.toLowerCase(), { size: 9 })),
    choice("Header row", "header", ["", "true", "false"]),
    choice("Delimiter", "delimiter", ["", "comma", "semicolon", "tab", "pipe", "space"]),
    choice("Date order", "date_order", ["", "dmy", "mdy", "ymd"]),
    field("Encoding", "encoding", { size: 9 }),
    field("Sheet", "sheet", { size: 6 }),
    field("Lines to skip", "skip_lines", { type: "number", min: 0 }),
    choice("Bad rows", "on_error", ["fail", "skip"]),
    button,
    html("button", { type: "button", click: () => (panel.hidden = true) }, "Close"),
  );

  async function send() {
    const { name, ...options } = filledIn(form);
    button.disabled = true;
    show(status, html("progress", { "aria-label": "Uploading" }));
    try {
      const path = `graphs/${encodeURIComponent(name)}?${new URLSearchParams(options)}`;
      const graph = await (await call(path, { method: "PUT", body: file })).json();
      panel.hidden = true;
      uploaded(graph);
    } catch (error) {
      show(status, problem(error));
    }
    button.disabled = false;
  }

  show(panel, html("h2", {}, file.name), status, form).hidden = false;
  if (existing.some((graph) => graph.name === nameFor(file))) {
    show(status, html("p", { class: "note" }, "A graph has this name already. Upload to replace it, or change the name."));
    button.focus();
  } else {
    send();
  }
}
