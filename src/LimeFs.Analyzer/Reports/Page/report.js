// Fills in the page.

import { byId, element, formatBytes, formatCount, formatCountOf, pageData } from "../../Html/page.js";
import { BlockMap } from "./block-map.js";
import { drawFreeChart, drawScoreChart } from "./charts.js";
import { FileTable, swatch } from "./file-table.js";
import { fileColor, formatPercent, formatScore, formatSeconds, Volume } from "./volume.js";

/** @import { Report } from "./volume.js" */

/** @param {Report} report */
function showSummary({ title, volume, summary }) {
  byId("title", HTMLElement).textContent = title;
  byId("subtitle", HTMLElement).textContent = `${volume.filesystem}, ${formatBytes(volume.size)}`;
  const cost = `${formatCountOf(summary.seeks, "seek")}, ${formatSeconds(summary.delay_seconds)} delay`;
  const freeShare = volume.available / Math.max(1, volume.size);
  showTiles("tiles", [
    ["Files", formatCount(summary.files), `holding ${formatBytes(summary.size)}`],
    ["In pieces", formatCount(summary.fragmented_files), `${summary.fragments_per_file.toFixed(2)} fragments a file`],
    ["Reading speed*", formatPercent(summary.relative_speed), cost],
    ["Free", formatBytes(volume.available), `${formatPercent(freeShare)} of the volume`],
  ]);
}

/** @param {Report} report */
function showScores({ summary }) {
  const { intrafile, interfile, metadata } = summary.jumps;
  const forMetadata = metadata === null ? "" : `, ${formatCount(metadata)} for metadata`;
  const jumps = `${formatCountOf(intrafile, "jump")} within files, ${formatCount(interfile)} between them`
    + forMetadata;
  const { equilibrium } = summary;
  showTiles("scores", [
    ["Layout score", formatScore(summary.layout_score),
      "The share of blocks that follow the one before in their file."],
    ["Tree layout score", formatScore(summary.tree_layout_score),
      `The same when all files are read in a row: ${jumps}.`],
    ["e4defrag's score", summary.e4defrag_score.toFixed(0),
      "From 0, the best, to 100. That tool advises defragmenting above 55."],
    ...(equilibrium ? [["Equilibrium", equilibrium.predicted_fragments.toFixed(1),
      "The fragments a file at which a recorder that fills any hole settles: 1/(2m−s), "
        + "where m is the volume's free share and s one file's share."]] : []),
  ]);
}

/**
 * @param {string} id
 * @param {string[][]} tiles Each is a name, a value and a remark.
 */
function showTiles(id, tiles) {
  byId(id, HTMLElement).append(...tiles.map(([name, value, detail]) =>
    element("div", "card", element("p", "muted", name), element("strong", "", value), element("p", "muted", detail))));
}

/** @param {Report} report */
function showRemarks({ advice, notes, disk, free_space: freeSpace }) {
  const banner = byId("advice", HTMLElement);
  banner.append(advice.finding, ...(advice.command ? [" Run ", element("code", "", advice.command)] : []));
  if (advice.damage) {
    banner.classList.add("damage");
    byId("tiles", HTMLElement).before(banner);
  }

  const remarks = [`* Modelled on the ${disk.name} profile.`, ...notes];
  byId("notes", HTMLElement).append(...remarks.map((note) => element("p", "", note)));

  const legend = [
    [`linear-gradient(90deg, ${fileColor(0)} 50%, ${fileColor(1)} 50%)`,
      "One colour per file, paler where the cell is partly filled"],
    ["var(--empty)", freeSpace ? "Free" : "None of these files"],
    ...(freeSpace ? [["color-mix(in srgb, var(--muted), var(--empty))", "Metadata or other files"]] : []),
  ];
  byId("legend", HTMLElement).append(...legend.map(([color, meaning]) => element("span", "", swatch(color), meaning)));
}

/** @param {Report} report */
function showReport(report) {
  showSummary(report);
  showScores(report);
  showRemarks(report);
  drawScoreChart(report);
  drawFreeChart(report);
  new FileTable(report, new BlockMap(new Volume(report)));
}

showReport(/** @type {Report} */ (pageData()));
