// The timeline's page: a bar for each camera, and lists of gaps, holds, damaged files and outages.

import { byId, element, formatBytes, formatCountOf, onThemeChange, pageData }
  from "../../../LimeFs.Analyzer/Html/page.js";

/**
 * @typedef {{start: number, end: number}} Period In milliseconds since 1970.
 * @typedef {Period & {from: string, to: string, length: string, what?: string}} Incident
 * @typedef {{time: number, label: string}} Tick
 * @typedef {{name: string, summary: string, needsCare: boolean, files: number, size: number,
 *   footage: Period[], gaps: Incident[], holds: Incident[], damage: Incident[]}} Camera
 * @typedef {Period & {title: string, since: string, until: string, leastGap: string, fewTicks: Tick[],
 *   manyTicks: Tick[], cameras: Camera[], outages: Incident[], notes: string[]}} Timeline
 * @typedef {{periods: Period[], colour: string, isBelow?: boolean, isStrip?: boolean}} Layer
 */

const timeline = /** @type {Timeline} */ (pageData());
const cellPixels = 2;
const pixelsForManyTicks = 760;
const pixelsPerLabel = 44;
const firstListed = 8;
const moreListed = 500;

/** @param {number} time */
function shareOf(time) {
  return (time - timeline.start) / (timeline.end - timeline.start);
}

/**
 * The shortest period fills a cell. A layer that is below takes only the lower half of a cell that is painted already,
 * and a strip takes only the top quarter.
 * @param {HTMLCanvasElement} canvas
 * @param {Layer[]} layers
 */
function drawBar(canvas, layers) {
  const cells = Math.max(1, Math.floor(canvas.clientWidth / cellPixels));
  const cellOf = (/** @type {number} */ time) => Math.min(cells - 1, Math.max(0, Math.floor(shareOf(time) * cells)));
  const cellWidth = Math.ceil(cellPixels * devicePixelRatio);
  [canvas.width, canvas.height] = [cells * cellWidth, 64];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const painted = new Uint8Array(cells);
  for (const { periods, colour, isBelow, isStrip } of layers) {
    const touched = new Uint8Array(cells);
    for (const { start, end } of periods) {
      touched.fill(1, cellOf(start), cellOf(Math.max(start, end - 1)) + 1);
    }
    // The browser works out a mixed colour only for a property that takes one.
    canvas.style.color = `var(--${colour})`;
    pen.fillStyle = getComputedStyle(canvas).color;
    touched.forEach((isTouched, cell) => {
      if (isTouched) {
        const top = isBelow && painted[cell] ? canvas.height / 2 : 0;
        pen.fillRect(cell * cellWidth, top, cellWidth, canvas.height / (isStrip ? 4 : 1));
        painted[cell] = 1;
      }
    });
  }
}

function drawAxis() {
  const axis = byId("axis", HTMLElement);
  const ticks = axis.clientWidth >= pixelsForManyTicks ? timeline.manyTicks : timeline.fewTicks;
  axis.replaceChildren(...ticks
    .filter(({ time }) => (1 - shareOf(time)) * axis.clientWidth >= pixelsPerLabel)
    .map(({ time, label }) => {
      const tick = element("span", "", label);
      tick.style.left = `${shareOf(time) * 100}%`;
      return tick;
    }));
}

/**
 * @param {string} time A date, a time and a zone.
 * @returns {string[]} Those, without the zone if it is the page's own.
 */
function wordsOf(time) {
  return time.split(" ").filter((word) => word !== timeline.until.split(" ")[2]);
}

/**
 * @param {Incident[]} incidents
 * @param {number} share How far along the bar the reader has tapped.
 * @returns {string}
 */
function describeNearest(incidents, share) {
  const distance = (/** @type {Period} */ { start, end }) => Math.max(shareOf(start) - share, share - shareOf(end), 0);
  const { what, from, to, length } = incidents.reduce((best, one) => (distance(one) < distance(best) ? one : best));
  return `${what ?? "Gap"}: ${wordsOf(from).join(" ")} to ${wordsOf(to).join(" ")}, ${length}`;
}

/**
 * @param {{name: string, summary: string, needsCare?: boolean}} heading
 * @param {Layer[]} layers
 * @param {Incident[]} incidents
 */
function addRow({ name, summary, needsCare }, layers, incidents) {
  const canvas = element("canvas", "");
  const readout = element("p", "readout muted");
  canvas.role = "img";
  canvas.ariaLabel = `${name}: ${summary}`;
  readout.role = "status";
  canvas.addEventListener("click", (tap) => {
    readout.textContent = incidents.length > 0 ? describeNearest(incidents, tap.offsetX / canvas.clientWidth) : summary;
  });
  const facts = element("span", needsCare ? "muted needs-care" : "muted", summary);
  const label = element("div", "label", element("b", "", name), facts);
  byId("rows", HTMLElement).append(element("div", "row", label, canvas, readout));
  new ResizeObserver(() => drawBar(canvas, layers)).observe(canvas);
  onThemeChange(() => drawBar(canvas, layers));
}

/**
 * @param {Incident} incident
 * @returns {HTMLTableRowElement}
 */
function tableRow({ what, from, to, length }) {
  const timeCell = (/** @type {string} */ time) =>
    element("td", "", ...wordsOf(time).flatMap((word) => [element("span", "", word), " "]));
  const named = what === undefined ? [] : [element("td", "what", what)];
  return element("tr", "", ...named, timeCell(from), timeCell(to), element("td", "", element("span", "", length)));
}

/**
 * Lists the newest first, and the rest on request: a motion camera has thousands of gaps.
 * @param {string} title
 * @param {string} remark
 * @param {Incident[]} incidents
 * @param {string[]} firstHeadings
 */
function addList(title, remark, incidents, firstHeadings = []) {
  if (incidents.length === 0) {
    return;
  }
  const waiting = [...incidents].sort((left, right) => right.start - left.start);
  const headings = [...firstHeadings, "From", "To", "Length"].map((heading) => element("th", "", heading));
  const body = element("tbody", "");
  const more = element("button", "");
  const show = (/** @type {number} */ count) => {
    body.append(...waiting.splice(0, count).map(tableRow));
    more.textContent = `Show earlier (${waiting.length.toLocaleString("en-US")})`;
    more.hidden = waiting.length === 0;
  };
  more.addEventListener("click", () => show(moreListed));
  show(firstListed);
  const head = element("div", "card-head", element("h2", "", title), element("span", "muted", remark));
  const table = element("table", "", element("thead", "", element("tr", "", ...headings)), body);
  byId("lists", HTMLElement).append(element("section", "card", head, table, more));
}

byId("title", HTMLElement).textContent = timeline.title;
byId("subtitle", HTMLElement).textContent =
  `From ${timeline.since} to ${timeline.until}. A pause of ${timeline.leastGap} or more is a gap.`;
for (const camera of timeline.cameras) {
  const { name, footage, gaps, holds, damage, files, size } = camera;
  const layers = [
    { periods: footage, colour: "whole" },
    { periods: gaps, colour: "gap", isBelow: true },
    { periods: damage, colour: "damage" },
    { periods: holds, colour: "held", isStrip: true },
  ];
  addRow(camera, layers, [...damage, ...gaps, ...holds]);
  addList(name, `${formatCountOf(gaps.length, "gap")}; ${formatCountOf(files, "file")}, ${formatBytes(size)}`, gaps);
}
const held = timeline.cameras.flatMap((camera) => camera.holds);
addList("Holds", "no rule deletes these", held, ["Hold"]);
const damaged = timeline.cameras.flatMap((camera) => camera.damage);
addList("Damaged", formatCountOf(damaged.length, "file"), damaged, ["File"]);
if (timeline.outages.length > 0) {
  const summary = `${timeline.outages.length} of the volume`;
  addRow({ name: "Outages", summary }, [{ periods: timeline.outages, colour: "outage" }], timeline.outages);
  addList("Outages", summary, timeline.outages, ["Kind"]);
}
byId("notes", HTMLElement).append(...timeline.notes.map((note) => element("p", "", note)));
new ResizeObserver(drawAxis).observe(byId("axis", HTMLElement));
