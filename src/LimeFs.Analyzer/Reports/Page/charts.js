// The two bar charts.

import { byId, element, formatBytes, formatCount, formatCountOf } from "../../Html/page.js";
import { formatScore } from "./volume.js";

/** @import { Report } from "./volume.js" */
/** @typedef {{bytes: number, height: number, label: string, detail: string}} Bar The height is from 0 to 1. */

/** @param {Report} report */
export function drawScoreChart(report) {
  drawBars("score-chart", "No file has more than one block.", report.layout_score_by_size.map((score) => ({
    bytes: score.max_size,
    height: score.layout_score,
    label: score.layout_score === 1 ? "1" : formatScore(score.layout_score, 3).slice(1),
    detail: `${formatCountOf(score.files, "file")} of up to ${formatBytes(score.max_size)}: `
      + formatScore(score.layout_score, 6),
  })));
}

/** @param {Report} report */
export function drawFreeChart(report) {
  const free = report.free_space;
  const buckets = free?.histogram ?? [];
  const mostBytes = Math.max(...buckets.map((bucket) => bucket.size));
  const whenEmpty = free ? "The volume is full." : "This filesystem does not show where its free space lies.";
  drawBars("free-chart", whenEmpty, buckets.map((bucket) => ({
    bytes: bucket.min_size,
    height: bucket.size / mostBytes,
    label: `${formatCount(bucket.extents)}×`,
    detail: `${formatBytes(bucket.size)} in ${formatCountOf(bucket.extents, "extent")} `
      + `of ${formatBytes(bucket.min_size)} to ${formatBytes(2 * bucket.min_size)}`,
  })));
  byId("free-summary", HTMLElement).textContent = free ? `The largest is ${formatBytes(free.largest_extent)}` : "";
}

/**
 * @param {string} id
 * @param {string} whenEmpty
 * @param {Bar[]} bars
 */
function drawBars(id, whenEmpty, bars) {
  const columns = bars.map(({ bytes, height, label, detail }) => {
    const bar = element("div", "bar", element("span", "", label));
    bar.style.height = `${height * 100}%`;
    const axis = element("div", "axis", formatBytes(bytes).replace(/ (.)iB/, "$1"));
    const column = element("div", "column", element("div", "plot", bar), axis);
    column.title = detail;
    return column;
  });
  byId(id, HTMLElement).replaceChildren(...(columns.length > 0 ? columns : [element("p", "muted", whenEmpty)]));
}
