import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, describe, it } from "node:test";
import { buildSync } from "esbuild";
import { chromium, type Page } from "playwright-core";
import { otherOriginUrl, serverUrl } from "./servers";

function findChromium(): string {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  return (
    process.env.CHROMIUM ?? candidates.find(existsSync) ?? assert.fail("Put chromium on PATH, or its path in CHROMIUM")
  );
}

const browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu", "--disable-quic"] });
const context = await browser.newContext({ viewport: { width: 800, height: 720 } });
context.setDefaultTimeout(60_000);
const pageErrors: Error[] = [];
context.on("weberror", (thrown) => pageErrors.push(thrown.error()));
after(() => browser.close());

async function open(url: string): Promise<Page> {
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

async function pin(page: Page, title: string, text: string) {
  await page.getByLabel("Title").fill(title);
  await page.getByLabel("Text").fill(text);
  await page.getByRole("button", { name: "Pin" }).click();
}

/** The text that the page ties to an input, and shows beside it. */
async function violationOf(page: Page, label: string) {
  const id = await page.getByLabel(label).getAttribute("aria-describedby");
  return page.locator(`[id="${id}"]`).innerText();
}

describe("the pinboard page", () => {
  it("counts the notes with a GET request", async () => {
    const page = await context.newPage();
    const [request] = await Promise.all([page.waitForRequest(/GetBoard/), page.goto(serverUrl)]);
    await page.getByText("6 notes").waitFor();
    assert.equal(request.method(), "GET");
    await page.close();
  });

  it("loads older notes until there are none", async () => {
    const page = await open(serverUrl);
    await page.getByRole("button", { name: "Older notes" }).waitFor();
    assert.equal(await page.getByRole("listitem").count(), 3);
    await page.getByRole("button", { name: "Older notes" }).click();
    await page.getByText("One port").waitFor();
    assert.equal(await page.getByRole("listitem").count(), 6);
    assert.equal(await page.getByRole("button", { name: "Older notes" }).count(), 0);
    await page.close();
  });

  it("shows a violation beside its field and keeps what was typed", async () => {
    const page = await open(serverUrl);
    await pin(page, "Hi", "The title is too short.");
    await page.locator("[aria-invalid=true]").waitFor();
    assert.match(await violationOf(page, "Title"), /at least 3 characters/);
    assert.equal(await violationOf(page, "Text"), "");
    assert.equal(await page.getByLabel("Title").inputValue(), "Hi");
    await page.screenshot({ path: "../target/pinboard.png" });
    await page.close();
  });

  it("lists a pinned note as text and streams it to another tab", async () => {
    const [writer, watcher] = [await open(serverUrl), await open(serverUrl)];
    await watcher.getByText("Newest, live: useQuery").waitFor();
    await pin(writer, "<i>Milk</i>", "and bread");
    await watcher.getByText("Newest, live: <i>Milk</i>").waitFor();
    await writer.getByText("7 notes").waitFor();
    await writer.getByRole("listitem").first().getByText("<i>Milk</i>").waitFor();
    assert.equal(await writer.getByLabel("Title").inputValue(), "");
    assert.deepEqual(pageErrors, []);
    await Promise.all([writer.close(), watcher.close()]);
  });
});

describe("connect-web from another origin", () => {
  const script = buildSync({ entryPoints: ["test/cross-origin.ts"], bundle: true, write: false }).outputFiles[0]?.text;

  async function callEcho(from: string, to: string) {
    const page = await open(from);
    await page.addScriptTag({ content: script });
    const results = await page.evaluate((url) => window.callEcho(url), to);
    await page.close();
    return results;
  }

  it("reads answers, streams and violations where its origin is listed", async () => {
    assert.deepEqual(
      await callEcho(serverUrl, otherOriginUrl),
      Array(6).fill(["a", "1,5000", "InvalidArgument: text"]),
    );
  });

  it("reads nothing where it is not", async () => {
    const results = await callEcho(serverUrl.replace("127.0.0.1", "localhost"), otherOriginUrl);
    assert.deepEqual(results.flat(), Array(18).fill("Unknown: Failed to fetch"));
  });
});
