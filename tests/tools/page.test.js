// The page that `tessla-rs plot` makes, in Chromium. With SCREENSHOTS=FOLDER, each test leaves its last view there.

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const { after, before, test } = require("node:test");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");
const { project } = require("./project.js");

const LIMIT = "in x: Events[Int]\n@Violation\nout x > 100 as high";
let browser;

before(async () => {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  browser = await chromium.launch({ executablePath, args });
});
after(() => browser.close());

// The page must ask for nothing but itself, and have no error.
async function open(t, specification, input, ...options) {
  const path = project(t, { "spec.tessla": specification });
  execFileSync(process.env.TESSLA_RS, ["plot", "spec.tessla", "-o", "p.html", ...options], { input, cwd: path("") });
  const page = await browser.newPage({ viewport: { width: 1100, height: 720 }, offline: true });
  const [url, surprises] = [pathToFileURL(path("p.html")).href, []];
  ["pageerror", "console", "dialog"].forEach((kind) => page.on(kind, (it) => surprises.push(it.text?.() ?? String(it))));
  page.on("request", (request) => request.url() === url || surprises.push(request.url()));
  t.after(async () => {
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${t.name.slice(0, 20)}.png` });
    assert.deepEqual(surprises, []);
  });
  await page.goto(url);
  return page;
}

async function texts(page, selector) {
  await page.evaluate(() => new Promise(requestAnimationFrame));
  return page.locator(selector).allTextContents();
}

async function pointAt(page, locator) {
  const { x, y, width, height } = await locator.boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
}

test("the wheel zooms around the cursor, dragging pans, and a button shows all again", async (t) => {
  const page = await open(t, LIMIT, "10: x = 1\n50: x = 500\n52: x = 7\n100: x = 3\n");
  const times = async () => (await texts(page, ".time")).map(Number);
  const all = await times();
  assert.deepEqual([all[0], all.at(-1)], [0, 100]);
  await pointAt(page, page.locator(".violation"));
  await page.mouse.wheel(0, -480);
  await page.locator(".time", { hasText: "48" }).waitFor();
  assert.deepEqual([(await times())[0], (await times()).at(-1), await texts(page, ".value")], [38, 62, ["500", "7"]]);
  await page.mouse.move(900, 100);
  await page.mouse.down();
  await page.mouse.move(500, 100, { steps: 4 });
  await page.mouse.up();
  assert.deepEqual([(await times())[0], await texts(page, ".value")], [50, ["500", "7"]]);
  await page.getByText("Show all").click();
  assert.deepEqual(await times(), all);
});

test("the values under the cursor have their times to the nanosecond", async (t) => {
  const rows = "time,x,y\n2026-03-01T10:00:00.000000007Z,5,\n2026-03-01T10:00:04Z,,a\n2026-03-01T10:00:09Z,200,\n";
  const page = await open(t, `in y: Events[String]\n${LIMIT}`, rows, "--format", "csv", "--until", "+3s");
  await pointAt(page, page.locator(".value", { hasText: "a" }));
  assert.deepEqual(await texts(page, "#values caption"), ["2026-03-01T10:00:04Z"]);
  const since = "since 2026-03-01T10:00:00.000000007Z";
  assert.deepEqual(await texts(page, "#values td"), ["y", "a", "", "x", "5", since, "high", "false", since]);
  await pointAt(page, page.locator(".violation"));
  assert.deepEqual(await texts(page, "#values .violated td"), ["high", "true", "violation"]);
});

test("among two million events, the jumps find each violation with its spike", async (t) => {
  const spikes = new Map([[123_457, 999], [1_765_432, 101]]);
  const line = (_, at) => `${at + 1}: x = ${spikes.get(at + 1) ?? Math.round(30 + 25 * Math.sin(at / 5e4) + (at % 7))}\n`;
  const page = await open(t, LIMIT, Array.from({ length: 2_000_000 }, line).join(""));
  assert.ok(await page.locator("#thinned").isVisible());
  for (const [time, value] of spikes) {
    await page.keyboard.press("n");
    assert.equal((await texts(page, ".scale"))[1], String(value));
    await pointAt(page, page.locator(".violation"));
    assert.deepEqual((await texts(page, "#values caption, #values td")).slice(0, 3), [String(time), "x", String(value)]);
  }
});

test("text from a trace stays text", async (t) => {
  const attack = '</script><img src=x onerror="alert(1)"><!--';
  const line = JSON.stringify({ time: 5, k: attack, x: attack });
  const specification = `in x: Events[String]\nout x as "</title><b>"`;
  const page = await open(t, specification, `${line}\n{"time":9}`, "--format=jsonl", "--key=k", `--for-key=${attack}`);
  await pointAt(page, page.locator(".mark").first());
  assert.deepEqual(await texts(page, "#values td"), ["x", attack, "", "</title><b>", attack, ""]);
  assert.ok((await page.title()).endsWith(attack));
  assert.equal(await page.locator("img, b").count(), 0);
});

test("each style is drawn as in the picture", async (t) => {
  const styles = ["Events", "UnitEvents", "Bubbles", "Dots", "Signal", "Graph", "SlimGraph", "Plot", "SlimPlot"];
  const outputs = styles.map((style) => `@Vis${style} out x as ${style}`);
  const specification = ["in x: Events[Float]", ...outputs, "@Violation out x >. 5.0 as high"].join("\n");
  const trace = "1: x = 2.5\n4: x = 7.0\n6: x = NaN\n9: x = -1.0\n11: x = 3.0\n14:\n";
  const page = await open(t, specification, trace);
  const path = project(t, { "spec.tessla": specification });
  execFileSync(process.env.TESSLA_RS, ["plot", path("spec.tessla"), "-o", path("p.svg")], { input: trace });
  const picture = await browser.newPage();
  await picture.goto(pathToFileURL(path("p.svg")).href);
  const shapes = (all) => all.map((it) => `${it.getAttribute("class")} ${it.getAttribute("d")?.split("M").length ?? it.textContent}`);
  const [drawn, expected] = await Promise.all([page, picture].map((each) => each.locator("g > *").evaluateAll(shapes)));
  assert.ok(expected.length > 80);
  assert.deepEqual(drawn, expected);
});
