// Times what a reader does with a report page, in headless Chromium. For scripts/benchmarks/analyze.

import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [executablePath, file] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const page = await browser.newPage({ viewport: { width: 1280, height: 1400 } });

/**
 * Prints the time from an action to the frame after it.
 * @param {string} name
 * @param {() => Promise<unknown>} action
 */
async function time(name, action) {
  const start = performance.now();
  await action();
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(done)));
  console.log(`  ${name}: ${Math.round(performance.now() - start)} ms`);
}

await time("load", () => page.goto(pathToFileURL(file).href));
const box = await page.locator("#map").evaluate((canvas) => canvas.getBoundingClientRect().toJSON());
await time("point", () => page.mouse.move(box.left + 200, box.top + 60));
await time("zoom", () => page.mouse.wheel(0, -200));
await time("sort by path", () => page.click("#files th button"));
await time("filter", () => page.fill("#filter", "/17"));
await browser.close();
