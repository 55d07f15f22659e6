// Run by SimCommandTests, which makes the page in the folder that it passes.

import assert from "node:assert/strict";
import { pageTest, phoneTest } from "../page-test.js";

const firstMap = (page) => page.locator("#maps canvas").first().evaluate((canvas) => canvas.toDataURL());

pageTest("each run has a row and a line in each chart, and its name stays text", "aging", async (page) => {
  const names = ["limefs", "</script><img src=x onerror=alert(1)>", "log"];
  assert.deepEqual(await page.locator("td:first-child").allTextContents(), names);
  assert.deepEqual(await page.locator("figcaption").allTextContents(), names.slice(0, 2));
  assert.equal(await page.locator(".wide svg path:has(title)").count(), 6 * names.length);
});

pageTest("the block map's history can be searched and played", "aging", async (page) => {
  const last = await firstMap(page);
  await page.locator("#time").fill("0");
  assert.equal(await page.locator("#step").textContent(), "10 files");
  assert.notEqual(await firstMap(page), last);

  await page.getByRole("button", { name: "Play" }).click();
  await page.locator("#step", { hasText: "40 files" }).waitFor();
  assert.equal(await firstMap(page), last);
  assert.equal(await page.locator("#play").textContent(), "Play");
});

phoneTest("aging", "#maps");
