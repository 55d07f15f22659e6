// The sortable table. Only one page of rows is ever in the document.

import { byId, element, formatBytes, formatCount } from "../../Html/page.js";
import { NO_FILE } from "./map-grid.js";
import { fileColor, formatPercent, formatScore, formatSeconds } from "./volume.js";

/** @import { BlockMap } from "./block-map.js" */
/** @import { FileColumns, Report } from "./volume.js" */
/** @typedef {Exclude<keyof FileColumns, "path">} NumberKey */

const ROWS_PER_PAGE = 15;

/** @type {{key: NumberKey, title: string, format: (value: number) => string, lowIsWorst?: boolean}[]} */
const NUMBER_COLUMNS = [
  { key: "size", title: "Size", format: formatBytes },
  { key: "fragments", title: "Fragments", format: formatCount },
  { key: "layout_score", title: "Layout score", format: formatScore, lowIsWorst: true },
  { key: "e4defrag_score", title: "e4defrag", format: (score) => score.toFixed(0) },
  { key: "seeks", title: "Seeks*", format: formatCount },
  { key: "relative_speed", title: "Speed*", format: formatPercent, lowIsWorst: true },
  { key: "delay_seconds", title: "Delay*", format: formatSeconds },
];

export class FileTable {
  #table = byId("files", HTMLTableElement);
  #filter = byId("filter", HTMLInputElement);
  #files;
  #map;
  /** @type {Map<keyof FileColumns, HTMLElement>} */
  #headings = new Map();
  /** @type {number[]} */
  #sorted;
  /** @type {number[]} */
  #matching = [];
  #firstRow = 0;

  /**
   * @param {Report} report
   * @param {BlockMap} map
   */
  constructor(report, map) {
    this.#files = report.files;
    this.#map = map;
    this.#sorted = [...report.files.size.keys()].filter((file) => report.files.size[file] >= report.min_size);
    this.#table.createTHead().insertRow().append(
      this.#heading("path", "Path", true),
      ...NUMBER_COLUMNS.map((column) => this.#heading(column.key, column.title, column.lowIsWorst ?? false)));
    this.#table.createTBody().addEventListener("pointerleave", () => map.light(NO_FILE));
    this.#filter.addEventListener("input", () => this.#applyFilter());
    byId("previous-page", HTMLButtonElement)
      .addEventListener("click", () => this.#showFrom(this.#firstRow - ROWS_PER_PAGE));
    byId("next-page", HTMLButtonElement)
      .addEventListener("click", () => this.#showFrom(this.#firstRow + ROWS_PER_PAGE));
    this.#sort("delay_seconds", false);
  }

  /**
   * @param {keyof FileColumns} key
   * @param {string} title
   * @param {boolean} ascendsFirst
   */
  #heading(key, title, ascendsFirst) {
    const button = element("button", "", title);
    const heading = element("th", "", button);
    button.addEventListener("click", () => {
      const order = heading.getAttribute("aria-sort");
      this.#sort(key, order === null ? ascendsFirst : order === "descending");
    });
    this.#headings.set(key, heading);
    return heading;
  }

  /**
   * @param {keyof FileColumns} key
   * @param {boolean} ascending
   */
  #sort(key, ascending) {
    const values = this.#files[key];
    const sign = ascending ? 1 : -1;
    this.#sorted.sort((left, right) =>
      (values[left] === values[right] ? 0 : values[left] < values[right] ? -sign : sign));
    this.#headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    this.#headings.get(key)?.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    this.#applyFilter();
  }

  #applyFilter() {
    const wanted = this.#filter.value.toLowerCase();
    const matches = (/** @type {number} */ file) => this.#files.path[file].toLowerCase().includes(wanted);
    this.#matching = wanted ? this.#sorted.filter(matches) : this.#sorted;
    this.#showFrom(0);
  }

  /** @param {number} firstRow */
  #showFrom(firstRow) {
    const shown = this.#matching.slice(firstRow, firstRow + ROWS_PER_PAGE);
    const end = firstRow + shown.length;
    this.#firstRow = firstRow;
    this.#table.tBodies[0].replaceChildren(...shown.map((file) => this.#row(file)));
    const range = `${formatCount(firstRow + 1)}–${formatCount(end)} of ${formatCount(this.#matching.length)}`;
    byId("page-range", HTMLElement).textContent = end > 0 ? range : "No files";
    byId("previous-page", HTMLButtonElement).disabled = firstRow === 0;
    byId("next-page", HTMLButtonElement).disabled = end === this.#matching.length;
  }

  /** @param {number} file */
  #row(file) {
    const row = element(
      "tr",
      "",
      element("td", "", swatch(fileColor(file)), this.#files.path[file]),
      ...NUMBER_COLUMNS.map((column) => element("td", "", column.format(this.#files[column.key][file]))));
    row.tabIndex = 0;
    row.addEventListener("pointerenter", () => this.#map.light(file));
    row.addEventListener("click", () => this.#map.reveal(file));
    row.addEventListener("keydown", (event) => {
      if (event.key === "Enter") {
        this.#map.reveal(file);
      }
    });
    return row;
  }
}

/**
 * @param {string} background
 * @returns {HTMLElement} A small square of that colour.
 */
export function swatch(background) {
  const square = element("span", "swatch");
  square.style.background = background;
  return square;
}
