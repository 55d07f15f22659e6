// The report's data, and what the map and the table both ask of it.

/**
 * @typedef {object} FileColumns One entry per file in each.
 * @property {string[]} path
 * @property {number[]} size
 * @property {number[]} fragments
 * @property {number[]} seeks
 * @property {number[]} layout_score
 * @property {number[]} relative_speed
 * @property {number[]} delay_seconds
 * @property {number[]} e4defrag_score
 * @property {number[]} extents How many of the report's extents are this file's.
 */

/**
 * @typedef {object} Summary
 * @property {number} files
 * @property {number} fragmented_files
 * @property {number} size
 * @property {number} fragments_per_file
 * @property {number} seeks
 * @property {number} layout_score
 * @property {number} tree_layout_score
 * @property {number} relative_speed
 * @property {number} delay_seconds
 * @property {number} e4defrag_score
 * @property {{intrafile: number, interfile: number, metadata: number | null}} jumps
 * @property {{predicted_fragments: number} | null} equilibrium
 */

/**
 * @typedef {object} Report
 * @property {string} title
 * @property {{filesystem: string, size: number, free: number, available: number, block_size: number}} volume
 * @property {{name: string}} disk
 * @property {Summary} summary
 * @property {{max_size: number, files: number, layout_score: number}[]} layout_score_by_size
 * @property {{extents: number, largest_extent: number, histogram: Bucket[]} | null} free_space
 * @property {string[]} notes
 * @property {{finding: string, command: string | null, damage: boolean}} advice
 * @property {number} min_size
 * @property {number} map_blocks
 * @property {FileColumns} files
 * @property {number[]} extents Pairs of first block and length, file after file.
 * @property {number[]} free_extents The same pairs for free space.
 */

/** @typedef {{min_size: number, extents: number, size: number}} Bucket */
/** @typedef {{start: number, end: number}} BlockSpan */

const GOLDEN_ANGLE_DEGREES = 137.508;

export class Volume {
  /** @param {Report} report */
  constructor(report) {
    this.report = report;
    /** Where each file's pairs begin in the report's extents, and last where they all end. */
    this.firstPair = new Uint32Array(report.files.path.length + 1);
    report.files.extents.forEach((count, file) => {
      this.firstPair[file + 1] = this.firstPair[file] + 2 * count;
    });
  }

  get fileCount() {
    return this.report.files.path.length;
  }

  /**
   * @param {number} firstFile
   * @param {number} endFile The one after the last.
   * @param {(file: number, start: number, end: number) => void} visit
   */
  forEachExtent(firstFile, endFile, visit) {
    const pairs = this.report.extents;
    for (let file = firstFile; file < endFile; file++) {
      for (let pair = this.firstPair[file]; pair < this.firstPair[file + 1]; pair += 2) {
        visit(file, pairs[pair], pairs[pair] + pairs[pair + 1]);
      }
    }
  }

  /**
   * @param {number} firstFile
   * @param {number} endFile The one after the last.
   * @returns {BlockSpan | null} The least span that holds those files; null if they have no blocks.
   */
  spanOf(firstFile, endFile) {
    const span = { start: Infinity, end: 0 };
    this.forEachExtent(firstFile, endFile, (_, start, end) => {
      span.start = Math.min(span.start, start);
      span.end = Math.max(span.end, end);
    });
    return span.end > 0 ? span : null;
  }
}

/**
 * @param {number} file
 * @returns {string} A colour that is far from those of the files just before and after.
 */
export function fileColor(file) {
  return `oklch(${[0.74, 0.64, 0.82][file % 3]} 0.135 ${(128 + file * GOLDEN_ANGLE_DEGREES) % 360})`;
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function formatSeconds(seconds) {
  if (seconds > 0 && seconds < 0.9995) {
    return `${Number((seconds * 1000).toPrecision(3))} ms`;
  }
  return `${seconds < 100 ? Number(seconds.toPrecision(3)) : Math.round(seconds)} s`;
}

/**
 * @param {number} share
 * @returns {string}
 */
export function formatPercent(share) {
  return `${(share < 1 ? Math.min(share * 100, 99.9) : 100).toFixed(1)}%`;
}

/**
 * @param {number} score
 * @param {number} digits
 * @returns {string} Rounded, but only a perfect score reads as 1.
 */
export function formatScore(score, digits = 4) {
  return (score < 1 ? Math.min(score, 1 - 10 ** -digits) : 1).toFixed(digits);
}
