// The page of ShopWeek, which TimelineTests writes.

import assert from "node:assert/strict";
import { pageTest } from "../page-test.js";

const cardOf = (page, title) => page.locator("#lists .card", { has: page.locator(`h2:text-is("${title}")`) });

for (const width of [390, 1280]) {
  pageTest(`at ${width} pixels it fits, and shows each gap with its times`, "week", async (page) => {
    await page.setViewportSize({ width, height: 800 });
    const door = page.locator("#rows .row", { hasText: "door" });
    const { width: barWidth } = await door.locator("canvas").boundingBox();
    await door.locator("canvas").click({ position: { x: barWidth * 0.7, y: 8 } });
    assert.equal(
      await door.locator(".readout").innerText(), "Gap: 2025-03-11 19:10:00 to 2025-03-11 22:00:00, 2 h 50 min");

    const colourAt = (share) => door.locator("canvas").evaluate(
      (bar, along) => `${bar.getContext("2d").getImageData(bar.width * along, 1, 1, 1).data}`, share);
    const gapShare = 1 - (59.4 / (7 * 24));
    assert.equal(await colourAt(0.1), await colourAt(0.9));
    assert.notEqual(await colourAt(0.1), await colourAt(gapShare));

    const yard = cardOf(page, "yard");
    await yard.locator("button").click();
    assert.equal(await yard.locator("tbody tr").count(), parseInt(await yard.locator(".muted").innerText(), 10));
    assert.equal(await page.locator("html").evaluate((box) => box.scrollWidth - box.clientWidth), 0);
    assert.equal(await page.locator("#rows b").first().innerText(), "<img src=x onerror=alert(1)>\\x1b[31m");
    assert.equal(await page.locator("img").count(), 0);
  });
}
