// Tests of a report page in a real browser. The pages lie in the folder that the first argument names.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const browser = await chromium.launch({
  executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
  args: ["--disable-gpu", "--disable-quic"],
});
after(() => browser.close());

// Opens a page, runs the steps, and fails on any error, dialog or request.
export function pageTest(title, name, steps) {
  test(title, async () => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 1400 }, colorScheme: "light" });
    const url = pathToFileURL(`${process.argv[2]}/${name}.html`).href;
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("dialog", (dialog) => problems.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
    page.on("request", (request) => request.url() !== url && problems.push(`request: ${request.url()}`));
    await page.goto(url);
    await steps(page);
    await page.close();
    assert.deepEqual(problems, []);
  });
}

// Neither the page nor the given part of it scrolls sideways on a phone, and the text of its charts stays legible.
export function phoneTest(name, part) {
  pageTest("the page fits a phone", name, async (page) => {
    await page.setViewportSize({ width: 360, height: 740 });
    for (const selector of ["html", part]) {
      assert.equal(await page.locator(selector).evaluate((box) => box.scrollWidth - box.clientWidth), 0, selector);
    }
    const heights = await page.locator("svg text:visible")
      .evaluateAll((labels) => labels.map((label) => label.getBoundingClientRect().height));
    assert.deepEqual(heights.filter((height) => height < 9), []);
  });
}
