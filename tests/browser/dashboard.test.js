// The dashboard in headless Chromium, against the real binary. BIMOTIF_BINARY names the binary and CHROMIUM
// the browser; SCREENSHOTS, if set, is a folder to save each view in.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { chromium } from "playwright-core";

const KEY = "a-key-for-the-browser-test";
const MARKUP = ["<b>x</b>", "<img src=x onerror=alert(1)>", "=1+1"];
const QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];

const stops = [];
let browser;

async function serve(flags, env = {}) {
  const folder = mkdtempSync(join(tmpdir(), "bimotif-browser-"));
  const binary = process.env.BIMOTIF_BINARY ?? "target/release/bimotif";
  const server = spawn(binary, ["serve", "--listen", "127.0.0.1:0", "--data-dir", folder, ...flags], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "ignore"],
  });
  const ended = once(server, "exit");
  stops.push(async () => {
    server.kill("SIGKILL");
    await ended;
    rmSync(folder, { recursive: true });
  });
  // The demo is loaded by the time that its curl lines are printed.
  const ready = flags.includes("--demo") ? /curl .*?(http:\/\/127\.0\.0\.1:\d+)/ : /(http:\/\/127\.0\.0\.1:\d+)/;
  for await (const line of createInterface({ input: server.stdout })) {
    if (ready.test(line)) return ready.exec(line)[1];
  }
  throw new Error("the server did not start");
}

async function open(t, url) {
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  page.setDefaultTimeout(180_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(dialog.message()));
  page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
  t.after(() => assert.deepEqual(faults, []));
  await page.goto(url);
  return page;
}

async function shoot(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
}

async function run(page, kind, fields = {}) {
  await page.locator(".tabs label", { hasText: kind }).click();
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
  await page.getByRole("button", { name: "Run" }).click();
}

const ended = (page, title, state = "succeeded") =>
  page.locator("#job", { has: page.getByRole("heading", { name: title }) }).locator(`.state.${state}`).waitFor();

function choose(page, name, text) {
  return page.locator("#file").setInputFiles({ name, mimeType: "text/csv", buffer: Buffer.from(text) });
}

/** Sparse purchases, and eight accounts that all buy from the same six merchants. */
function purchases() {
  const rows = ["account,merchant"];
  for (let i = 0; i < 3000; i++) rows.push(`a${i % 1000},m${(i * i + 7 * i) % 401}`);
  for (const account of [...MARKUP, "f1", "f2", "f3", "f4", "f5"]) {
    for (let merchant = 0; merchant < 6; merchant++) rows.push(`${account},shell${merchant}`);
  }
  return rows.join("\n");
}

before(async () => {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath, args: QUIET });
});

after(async () => {
  await browser?.close();
  for (const stop of stops) await stop();
});

test("with a key, a file is uploaded and its ring opened, with ids shown as text", async (t) => {
  const page = await open(t, await serve([], { BIMOTIF_API_KEYS: KEY }));
  await page.getByRole("dialog").getByLabel("Key").fill(KEY);
  await page.keyboard.press("Enter");
  await page.getByText("No graphs yet").waitFor();
  await shoot(page, "empty");

  await choose(page, "orders.csv", `${purchases()}\nlonely\n`);
  await page.locator("#upload .problem", { hasText: "3050" }).waitFor();
  await shoot(page, "refused");
  await page.getByLabel("Bad rows").selectOption("skip");
  await page.getByRole("button", { name: "Upload", exact: true }).click();
  await page.locator("#graph", { hasText: "skipped rows" }).getByText("account (left)").waitFor();

  await run(page, "Count", { "Left (p)": "8", "Right (q)": "5" });
  await ended(page, "Count (8, 5)");
  assert.equal(await page.locator(".count").textContent(), "6");

  await run(page, "Rings");
  await ended(page, "Rings");
  const names = await page.locator(".adjacency title").allTextContents();
  assert.deepEqual(MARKUP.filter((id) => names.includes(id)), MARKUP);
  assert.equal(await page.locator(".adjacency .edge").count(), 48);
  await shoot(page, "uploaded");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: "Download members" }).click()]);
  const members = readFileSync(await download.path(), "utf8");
  assert.equal(members.trim().split("\n").length, 1 + 8 + 6);
  assert.match(members, /"'=1\+1"/);

  await run(page, "Top vertices", { "Left (p)": "8" });
  await page.locator(".bars").getByText("<b>x</b>", { exact: true }).waitFor();
  assert.equal(await page.locator("main b, main img").count(), 0);

  await run(page, "Count", { "Left (p)": "999" });
  await page.locator("#ask .problem", { hasText: "from 1 to 255" }).waitFor();
});

test("on the demo, an estimate is watched and cancelled, and every view draws", async (t) => {
  const page = await open(t, await serve(["--demo"]));
  await run(page, "Estimate", { "Left (p)": "6", "Right (q)": "6", "Error, %": "0.0001" });
  await page.waitForFunction(() => document.querySelector(".chart .line")?.points.length > 8);
  await shoot(page, "estimate");
  await page.getByRole("button", { name: "Cancel" }).click();
  await ended(page, "Estimate (6, 6)", "cancelled");
  await page.getByText("Stopped before it was finished").waitFor();
  assert.equal(await page.locator(".chart .band").count(), 1);

  await run(page, "Grid", { "Largest p": "6", "Largest q": "7" });
  await ended(page, "Grid");
  assert.equal(await page.locator(".heat td").count(), 5 * 6);
  await shoot(page, "grid");

  await run(page, "Top vertices");
  await ended(page, "Top vertices");
  await shoot(page, "top");

  await run(page, "Rings");
  await ended(page, "Rings");
  await page.getByRole("button", { name: "Ring 2" }).focus();
  await page.keyboard.press("Enter");
  assert.match(await page.locator(":focus[aria-current=true]").textContent(), /^Ring 2/);
  await page.getByRole("button", { name: "Ring 1" }).click();
  await shoot(page, "rings");
});
