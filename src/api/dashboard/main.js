// The page: which graph and job are open, and the lists beside them.

import * as api from "./api.js";
import { byId, html, item, problem, show, showItems } from "./dom.js";
import { jobForm } from "./form.js";
import { graphView } from "./graph.js";
import { followJob, jobTitle, stateLabel } from "./job.js";
import { compact } from "./numbers.js";
import { upload } from "./upload.js";

const REFRESH_MS = 5000;
const keyDialog = /** @type {HTMLDialogElement} */ (byId("key-dialog"));

/** @type {Graph[]} */
let graphs = [];
/** @type {Graph | undefined} */
let graph;
/** @type {{id: string, following: AbortController} | undefined} */
let openJob;
let askedForKey = false;

/** @param {unknown} error */
function report(error) {
  show(byId("problem"), problem(error));
  if (error instanceof api.Problem && error.status === 401 && !askedForKey) {
    askedForKey = true;
    keyDialog.showModal();
  }
}

/**
 * Reads the lists again, and follows the open graph to its newest version.
 * @param {string} [wanted] A graph to open.
 * @param {boolean} [fresh] Whether it was just uploaded.
 */
async function refresh(wanted, fresh = false) {
  try {
    graphs = await api.graphs();
    const name = wanted ?? graph?.name ?? location.hash.slice(1);
    const current = graphs.find((known) => known.name === name) ?? graphs.at(0);
    const switched = current?.name !== graph?.name;
    if (switched || fresh || current?.version !== graph?.version || !current) showGraph(current, fresh);
    const size = (/** @type {Graph} */ known) => html("span", { class: "muted" }, `${compact(known.edges)} edges`);
    showItems(byId("graphs"), graphs.map((known) => item(known.name, size(known), known === current, () => refresh(known.name))));

    const jobs = current ? await api.recentJobs(current.name) : [];
    if (current?.name !== graph?.name) return;
    if (switched && !fresh && !openJob && jobs.length) showJob(jobs[0]);
    const entry = (/** @type {Job} */ job) => item(jobTitle(job.request), stateLabel(job.state), job.id === openJob?.id, () => showJob(job));
    showItems(byId("jobs"), jobs.map(entry));
    show(byId("problem"));
  } catch (error) {
    report(error);
  }
}

/**
 * @param {Graph | undefined} next
 * @param {boolean} fresh
 */
function showGraph(next, fresh) {
  if (next?.name !== graph?.name || fresh) {
    closeJob();
    if (next) show(byId("ask"), jobForm(next, showJob));
  }
  graph = next;
  history.replaceState(null, "", next ? `#${next.name}` : location.pathname);
  byId("welcome").hidden = Boolean(next);
  byId("graph").hidden = byId("ask").hidden = !next;
  if (next) show(byId("graph"), ...graphView(next, fresh, () => refresh()));
}

function closeJob() {
  openJob?.following.abort();
  openJob = undefined;
  byId("job").hidden = true;
}

/** @param {Job} job */
function showJob(job) {
  closeJob();
  if (!graph) return;
  openJob = { id: job.id, following: new AbortController() };
  if (!job.finished_at) refresh();
  followJob(byId("job"), job, graph, openJob.following.signal).then(() => refresh(), report);
}

/** @param {FileList | null | undefined} files */
function take(files) {
  if (files?.length) upload(files[0], graphs, (uploaded) => refresh(uploaded.name, true));
}

const chooser = /** @type {HTMLInputElement} */ (byId("file"));
chooser.addEventListener("change", () => {
  take(chooser.files);
  chooser.value = "";
});
for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") take(event.dataTransfer?.files);
  });
}

byId("change-key").addEventListener("click", () => keyDialog.showModal());
keyDialog.addEventListener("close", () => {
  const key = /** @type {HTMLInputElement} */ (byId("key"));
  if (keyDialog.returnValue === "use") {
    api.useKey(key.value.trim());
    askedForKey = false;
    refresh();
  }
  key.value = keyDialog.returnValue = "";
});

setInterval(() => document.hidden || refresh(), REFRESH_MS);
refresh();
