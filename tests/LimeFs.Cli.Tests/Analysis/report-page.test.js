// Run by ReportPageTests, which makes the pages in the folder that it passes.

import assert from "node:assert/strict";
import { pageTest, phoneTest } from "../page-test.js";

const paths = (page) => page.locator("#files tbody td:first-child").allTextContents();
const heading = (page, name) => page.locator("#files th").getByRole("button", { name });

// The middle of the cell that lies at a share of the map, and how opaque it is drawn.
const cellAt = (page, share) => page.locator("#map").evaluate((canvas, share) => {
  const box = canvas.getBoundingClientRect();
  const [columns, rows] = [Math.floor(box.width / 8), Math.floor(box.height / 8)];
  const cell = Math.floor(share * columns * rows);
  const x = ((cell % columns) + 0.5) * box.width / columns;
  const y = (Math.floor(cell / columns) + 0.5) * box.height / rows;
  const pixel = [...canvas.getContext("2d").getImageData(x, y, 1, 1).data];
  return { x: box.left + x, y: box.top + y, pixel, opacity: pixel[3] / 255 };
}, share);

async function pointAt(page, share) {
  const { x, y } = await cellAt(page, share);
  await page.mouse.move(x, y);
}

pageTest("pointing at a block names its file and lights its other fragment", "small", async (page) => {
  await pointAt(page, 0.15);
  assert.equal(await page.textContent("#tooltip strong"), "/split.ts");
  assert.equal((await cellAt(page, 0.75)).opacity, 1);
  assert.ok((await cellAt(page, 0.35)).opacity < 0.3);

  await pointAt(page, 0.55);
  assert.equal(await page.textContent("#tooltip strong"), "Free");
  assert.equal((await cellAt(page, 0.35)).opacity, 1);
});

pageTest("the wheel zooms in on the block under the pointer, and dragging moves on", "small", async (page) => {
  await pointAt(page, 0.35);
  await page.mouse.wheel(0, -800);
  await page.getByText(/^4 MiB from /).waitFor();
  await pointAt(page, 0.15);
  assert.equal(await page.textContent("#tooltip strong"), "/whole.ts");

  const before = await page.textContent("#map-range");
  await page.mouse.down();
  await pointAt(page, 0.9);
  await page.mouse.up();
  assert.notEqual(await page.textContent("#map-range"), before);

  await page.click("#zoom-all");
  assert.match(await page.textContent("#map-range"), /^64 MiB from 0 B/);
  await page.press("#map", "+");
  assert.match(await page.textContent("#map-range"), /^32 MiB from 16 MiB/);
});

pageTest("the table sorts both ways, filters, and finds a file on the map", "small", async (page) => {
  assert.equal((await paths(page))[0], "/split.ts");
  await heading(page, "Delay").click();
  assert.equal((await paths(page)).at(-1), "/split.ts");
  await heading(page, "Size").click();
  assert.deepEqual((await paths(page)).slice(0, 2), ["/split.ts", "/whole.ts"]);

  await page.fill("#filter", "WHOLE");
  assert.deepEqual(await paths(page), ["/whole.ts"]);
  await page.click("#files tbody tr");
  await pointAt(page, 0.9);
  assert.equal(await page.textContent("#tooltip strong"), "/whole.ts");
});

pageTest("hostile names are shown as text", "small", async (page) => {
  const shown = await paths(page);
  for (const name of ["/</script><img src=x onerror=alert(1)>", "/<!--<script>", String.raw`/a\x0ab\x1b[31m\xff`]) {
    assert.ok(shown.includes(name), `${name} is not in ${shown}`);
  }
  assert.equal(await page.locator("img").count(), 0);
});

pageTest("both charts have their bars", "small", async (page) => {
  assert.deepEqual(await page.locator("#score-chart .axis").allTextContents(), ["8M", "16M"]);
  assert.ok((await page.locator("#free-chart .bar").count()) >= 3);
});

pageTest("the map follows a switch to the dark scheme", "small", async (page) => {
  assert.ok((await cellAt(page, 0.55)).pixel[1] > 200);
  await page.emulateMedia({ colorScheme: "dark" });
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  assert.ok((await cellAt(page, 0.55)).pixel[1] < 60);
});

pageTest("nothing sticks out on a phone", "small", async (page) => {
  await page.setViewportSize({ width: 380, height: 700 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380);
});

pageTest("an empty volume makes a page too", "empty", async (page) => {
  await page.click("#zoom-data");
  assert.equal(await page.textContent("#page-range"), "No files");
});

pageTest("280,000 files do not grow the document", "large", async (page) => {
  await heading(page, "Path").click();
  await page.click("#next-page");
  assert.equal(await page.textContent("#page-range"), "16–30 of 280,000");
  assert.equal((await paths(page))[0], "/000/015");
  await pointAt(page, 0.5);
  assert.match(await page.textContent("#tooltip strong"), /^\/\d{3}\/\d{3}$/);
  assert.ok((await page.locator("*").count()) < 1000);
});

phoneTest("small", ".table-frame");
