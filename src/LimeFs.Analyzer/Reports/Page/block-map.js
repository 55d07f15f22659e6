// Draws the block map, and answers the pointer and the keyboard.

import { byId, element, formatBytes, formatCountOf, onThemeChange, themeColor } from "../../Html/page.js";
import { MapGrid, NO_FILE } from "./map-grid.js";
import { fileColor, formatPercent, formatSeconds } from "./volume.js";

/** @import { BlockSpan, Volume } from "./volume.js" */

const CELL_PIXELS = 8;
const DIMMED_OPACITY = 0.22;
const WHEEL_PIXELS_PER_DOUBLING = 200;

export class BlockMap {
  #canvas = byId("map", HTMLCanvasElement);
  #tooltip = byId("tooltip", HTMLElement);
  /** All files in full colour. Lighting one only copies this and draws that file on top. */
  #picture = document.createElement("canvas");
  #volume;
  #grid;
  #columns = 1;
  #rows = 1;
  #litFile = NO_FILE;
  #pinnedFile = NO_FILE;
  /** @type {{cell: number, firstBlock: number, moved: boolean} | null} */
  #drag = null;

  /** @param {Volume} volume */
  constructor(volume) {
    this.#volume = volume;
    this.#grid = new MapGrid(volume);
    this.#listenToPointer();
    this.#listenToControls();
    onThemeChange(() => this.#redraw());
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
    this.#resize();

    // A folder is often a speck on its volume.
    const data = volume.spanOf(0, volume.fileCount);
    if (data && data.end - data.start < volume.report.map_blocks / 8) {
      this.#showSpan(data);
    }
  }

  /** @param {number} file Lit until another is; NO_FILE goes back to the one that was clicked. */
  light(file) {
    this.#litFile = file === NO_FILE ? this.#pinnedFile : file;
    const context = context2d(this.#canvas);
    context.clearRect(0, 0, this.#canvas.width, this.#canvas.height);
    context.globalAlpha = this.#litFile === NO_FILE ? 1 : DIMMED_OPACITY;
    context.drawImage(this.#picture, 0, 0);
    context.globalAlpha = 1;
    if (this.#litFile !== NO_FILE) {
      context.fillStyle = fileColor(this.#litFile);
      this.#volume.forEachExtent(this.#litFile, this.#litFile + 1, (_, start, end) => {
        this.#grid.forEachCell(start, end, (cell) => this.#fillCell(context, cell, 0));
      });
    }
  }

  /** @param {number} file Zoomed to, and kept lit. */
  reveal(file) {
    this.#pinnedFile = this.#litFile = file;
    this.#showSpan(this.#volume.spanOf(file, file + 1));
    this.#canvas.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  /** @param {BlockSpan | null} span */
  #showSpan(span) {
    if (span) {
      this.#grid.show(0, (span.end - span.start) * 1.05);
      this.#grid.show((span.start + span.end - this.#grid.shownBlocks) / 2, this.#grid.shownBlocks);
    }
    this.#redraw();
  }

  #resize() {
    const { clientWidth, clientHeight } = this.#canvas;
    this.#columns = Math.max(1, Math.floor(clientWidth / CELL_PIXELS));
    this.#rows = Math.max(1, Math.floor(clientHeight / CELL_PIXELS));
    this.#canvas.width = this.#picture.width = Math.max(1, Math.round(clientWidth * devicePixelRatio));
    this.#canvas.height = this.#picture.height = Math.max(1, Math.round(clientHeight * devicePixelRatio));
    this.#grid.cells = this.#columns * this.#rows;
    this.#redraw();
  }

  #redraw() {
    const grid = this.#grid;
    const { report } = this.#volume;
    grid.survey();
    const context = context2d(this.#picture);
    const [emptyColor, otherColor] = [themeColor("--empty"), themeColor("--muted")];
    context.clearRect(0, 0, this.#picture.width, this.#picture.height);
    for (let cell = 0; cell < grid.cells; cell++) {
      const hasFile = grid.owners[cell] !== NO_FILE;
      context.globalAlpha = 1;
      context.fillStyle = emptyColor;
      this.#fillCell(context, cell, 1);
      if (hasFile || this.#holdsOther(cell)) {
        context.globalAlpha = hasFile ? Math.min(1, 0.45 + 0.55 * grid.filled[cell]) : 0.5;
        context.fillStyle = hasFile ? fileColor(grid.owners[cell]) : otherColor;
        this.#fillCell(context, cell, 1);
      }
    }
    this.light(this.#litFile);

    const bytes = (/** @type {number} */ blocks) => formatBytes(blocks * report.volume.block_size);
    byId("map-range", HTMLElement).textContent =
      `${bytes(grid.shownBlocks)} from ${bytes(grid.firstBlock)}, ${bytes(grid.cellBlocks)} a cell`;
    byId("zoom-in", HTMLButtonElement).disabled = grid.shownBlocks <= grid.fewestBlocks;
    byId("zoom-out", HTMLButtonElement).disabled = grid.shownBlocks >= report.map_blocks;
  }

  /** @param {number} cell */
  #holdsOther(cell) {
    return this.#volume.report.free_space !== null && this.#grid.free[cell] < 0.999;
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {number} cell
   * @param {number} gapPixels
   */
  #fillCell(context, cell, gapPixels) {
    const [column, row] = [cell % this.#columns, Math.floor(cell / this.#columns)];
    const x = (/** @type {number} */ at) => Math.round((at * this.#canvas.width) / this.#columns);
    const y = (/** @type {number} */ at) => Math.round((at * this.#canvas.height) / this.#rows);
    context.fillRect(x(column), y(row), x(column + 1) - x(column) - gapPixels, y(row + 1) - y(row) - gapPixels);
  }

  /** @param {MouseEvent} event */
  #cellAt(event) {
    const box = this.#canvas.getBoundingClientRect();
    const step = (/** @type {number} */ share, /** @type {number} */ count) =>
      Math.min(count - 1, Math.max(0, Math.floor(share * count)));
    return step((event.clientY - box.top) / box.height, this.#rows) * this.#columns
      + step((event.clientX - box.left) / box.width, this.#columns);
  }

  /** @param {MouseEvent} event */
  #point(event) {
    const cell = this.#cellAt(event);
    this.light(this.#grid.owners[cell]);
    this.#tooltip.replaceChildren(...this.#describe(cell));
    this.#tooltip.hidden = false;
    const left = Math.min(event.offsetX + 14, this.#canvas.clientWidth - this.#tooltip.offsetWidth);
    this.#tooltip.style.left = `${Math.max(0, left)}px`;
    this.#tooltip.style.top = `${event.offsetY + 18}px`;
  }

  /**
   * @param {number} cell
   * @returns {HTMLElement[]}
   */
  #describe(cell) {
    const { files, volume, free_space: freeSpace } = this.#volume.report;
    const file = this.#grid.owners[cell];
    const place = `at ${formatBytes((this.#grid.firstBlock + cell * this.#grid.cellBlocks) * volume.block_size)}`;
    if (file === NO_FILE) {
      const what = this.#holdsOther(cell) ? "Metadata or other files" : freeSpace ? "Free" : "None of these files";
      return [element("strong", "", what), element("p", "muted", place)];
    }
    const fragments = formatCountOf(files.fragments[file], "fragment");
    const speed = formatPercent(files.relative_speed[file]);
    return [
      element("strong", "", files.path[file]),
      element("p", "muted", `${formatBytes(files.size[file])} in ${fragments}; this one ${place}`),
      element("p", "muted", `Modelled: ${speed} of full speed, ${formatSeconds(files.delay_seconds[file])} delay`),
    ];
  }

  #listenToPointer() {
    const [canvas, grid] = [this.#canvas, this.#grid];
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#drag = { cell: this.#cellAt(event), firstBlock: grid.firstBlock, moved: false };
      this.#point(event);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (this.#drag) {
        const movedCells = this.#cellAt(event) - this.#drag.cell;
        this.#drag.moved ||= movedCells !== 0;
        grid.show(this.#drag.firstBlock - movedCells * grid.cellBlocks, grid.shownBlocks);
        this.#redraw();
      }
      this.#point(event);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (this.#drag?.moved === false) {
        const file = grid.owners[this.#cellAt(event)];
        this.#pinnedFile = file === this.#pinnedFile ? NO_FILE : file;
        this.#point(event);
      }
    });
    canvas.addEventListener("lostpointercapture", () => {
      this.#drag = null;
    });
    canvas.addEventListener("pointerleave", () => {
      this.#tooltip.hidden = true;
      this.light(NO_FILE);
    });
    canvas.addEventListener("wheel", (event) => {
      // With nothing more to show, the wheel scrolls the page.
      if (event.deltaY < 0 || grid.shownBlocks < this.#volume.report.map_blocks) {
        event.preventDefault();
        this.#zoom(2 ** (-event.deltaY / WHEEL_PIXELS_PER_DOUBLING), this.#cellAt(event));
        this.#point(event);
      }
    }, { passive: false });
  }

  #listenToControls() {
    const grid = this.#grid;
    /** @type {Record<string, () => void>} */
    const buttons = {
      "zoom-in": () => this.#zoom(2, grid.cells / 2),
      "zoom-out": () => this.#zoom(0.5, grid.cells / 2),
      "zoom-data": () => this.#showSpan(this.#volume.spanOf(0, this.#volume.fileCount)),
      "zoom-all": () => this.#showSpan({ start: 0, end: this.#volume.report.map_blocks }),
    };
    for (const [id, action] of Object.entries(buttons)) {
      byId(id, HTMLButtonElement).addEventListener("click", action);
    }

    /** @type {Record<string, (() => void) | undefined>} */
    const keys = {
      "+": buttons["zoom-in"],
      "-": buttons["zoom-out"],
      ArrowLeft: () => this.#pan(-1),
      ArrowRight: () => this.#pan(1),
      ArrowUp: () => this.#pan(-this.#columns),
      ArrowDown: () => this.#pan(this.#columns),
      Escape: () => {
        this.#pinnedFile = NO_FILE;
        this.light(NO_FILE);
      },
    };
    this.#canvas.addEventListener("keydown", (event) => {
      const action = keys[event.key];
      if (action && !event.ctrlKey && !event.metaKey) {
        event.preventDefault();
        action();
      }
    });
  }

  /**
   * @param {number} factor
   * @param {number} cell
   */
  #zoom(factor, cell) {
    this.#grid.zoom(factor, cell);
    this.#redraw();
  }

  /** @param {number} cells */
  #pan(cells) {
    this.#grid.show(this.#grid.firstBlock + cells * this.#grid.cellBlocks, this.#grid.shownBlocks);
    this.#redraw();
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
function context2d(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}
