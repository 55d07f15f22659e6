// Which blocks each cell of the map stands for, and which file has most of them. It draws nothing.

/** @import { Volume } from "./volume.js" */

export const NO_FILE = -1;

// Zoomed all the way in, a block is this many cells wide.
const MOST_CELLS_PER_BLOCK = 8;

export class MapGrid {
  /** @param {Volume} volume */
  constructor(volume) {
    this.volume = volume;
    this.cells = 1;
    this.firstBlock = 0;
    this.shownBlocks = volume.report.map_blocks;
    /** The file with the longest extent in each cell. */
    this.owners = new Int32Array(0);
    /** The share of each cell that files fill, and that is free. */
    this.filled = new Float32Array(0);
    this.free = new Float32Array(0);
  }

  get cellBlocks() {
    return this.shownBlocks / this.cells;
  }

  get fewestBlocks() {
    return Math.min(this.cells / MOST_CELLS_PER_BLOCK, this.volume.report.map_blocks);
  }

  /**
   * Shows a stretch of the volume, or the nearest one that is possible.
   * @param {number} firstBlock
   * @param {number} blocks
   */
  show(firstBlock, blocks) {
    const total = this.volume.report.map_blocks;
    this.shownBlocks = Math.min(total, Math.max(this.fewestBlocks, blocks));
    this.firstBlock = Math.min(total - this.shownBlocks, Math.max(0, firstBlock));
  }

  /**
   * @param {number} factor Above 1 zooms in.
   * @param {number} cell Keeps its block.
   */
  zoom(factor, cell) {
    const anchor = this.firstBlock + (cell + 0.5) * this.cellBlocks;
    this.show(this.firstBlock, this.shownBlocks / factor);
    this.show(anchor - (cell + 0.5) * this.cellBlocks, this.shownBlocks);
  }

  /** Works out the cells anew, after the view or the number of cells changed. */
  survey() {
    this.owners = new Int32Array(this.cells).fill(NO_FILE);
    this.filled = new Float32Array(this.cells);
    this.free = new Float32Array(this.cells);
    const longest = new Float32Array(this.cells);
    this.volume.forEachExtent(0, this.volume.fileCount, (file, start, end) => {
      this.forEachCell(start, end, (cell, share) => {
        this.filled[cell] += share;
        if (share > longest[cell]) {
          longest[cell] = share;
          this.owners[cell] = file;
        }
      });
    });
    const pairs = this.volume.report.free_extents;
    for (let pair = 0; pair < pairs.length; pair += 2) {
      this.forEachCell(pairs[pair], pairs[pair] + pairs[pair + 1], (cell, share) => {
        this.free[cell] += share;
      });
    }
  }

  /**
   * @param {number} start The first block.
   * @param {number} end The block after the last.
   * @param {(cell: number, share: number) => void} visit Gets each shown cell they touch, and how much of it.
   */
  forEachCell(start, end, visit) {
    const from = (start - this.firstBlock) / this.cellBlocks;
    const to = Math.min(this.cells, (end - this.firstBlock) / this.cellBlocks);
    for (let cell = Math.max(0, Math.floor(from)); cell < to; cell++) {
      visit(cell, Math.min(to, cell + 1) - Math.max(from, cell));
    }
  }
}
