// Plays each run's block maps, all at the same step.
import { byId, element, formatCount, pageData } from "../../LimeFs.Analyzer/Html/page.js";

/** @typedef {{ step: number, block_map: string }} Sample */
/** @typedef {{ allocator?: string, filesystem?: string, samples: Sample[] }} Run */
/** @typedef {{ step_unit: string, results: Run[] }} Report */

const MAP_COLUMNS = 128;
const MAP_ROWS = 32;
const FRAME_MILLISECONDS = 200;

// The golden angle keeps the hues of any few files apart.
const HUE_STEP_DEGREES = 137.508;

/**
 * @param {HTMLCanvasElement} canvas
 * @param {string} cells One character to a cell: 0 for none, or a file's colour.
 */
function drawMap(canvas, cells) {
  const context = canvas.getContext("2d");
  if (context === null) {
    return;
  }
  context.clearRect(0, 0, MAP_COLUMNS, MAP_ROWS);
  for (let cell = 0; cell < cells.length; cell++) {
    const color = cells.charCodeAt(cell);
    if (color !== 0) {
      context.fillStyle = `hsl(${color * HUE_STEP_DEGREES} 60% ${42 + (color % 4) * 8}%)`;
      context.fillRect(cell % MAP_COLUMNS, Math.floor(cell / MAP_COLUMNS), 1, 1);
    }
  }
}

/** @param {Report} report */
function startPlayer(report) {
  const runs = report.results.filter((run) => run.samples.some((sample) => sample.block_map !== ""));
  const steps = [...new Set(runs.flatMap((run) => run.samples.map((sample) => sample.step)))].sort((a, b) => a - b);
  const last = steps.length - 1;
  const time = byId("time", HTMLInputElement);
  const play = byId("play", HTMLButtonElement);
  const views = runs.map((run) => {
    const canvas = Object.assign(element("canvas", ""), { width: MAP_COLUMNS, height: MAP_ROWS });
    const caption = element("figcaption", "", run.allocator ?? run.filesystem ?? "");
    byId("maps", HTMLDivElement).append(element("figure", "", caption, canvas));
    return { run, canvas };
  });
  let timer = 0;

  /** @param {number} frame */
  function show(frame) {
    const step = steps[frame] ?? 0;
    time.valueAsNumber = frame;
    const unit = step === 1 ? report.step_unit.replace(/s$/, "") : report.step_unit;
    byId("step", HTMLOutputElement).value = `${formatCount(step)} ${unit}`;
    for (const { run, canvas } of views) {
      drawMap(canvas, atob(run.samples.filter((sample) => sample.step <= step).pop()?.block_map ?? ""));
    }
  }

  /** @param {boolean} isPlaying */
  function setPlaying(isPlaying) {
    window.clearInterval(timer);
    timer = isPlaying ? window.setInterval(advance, FRAME_MILLISECONDS) : 0;
    play.textContent = isPlaying ? "Pause" : "Play";
  }

  function advance() {
    show(time.valueAsNumber === last ? 0 : time.valueAsNumber + 1);
    if (time.valueAsNumber === last) {
      setPlaying(false);
    }
  }

  play.addEventListener("click", () => {
    setPlaying(timer === 0);
  });
  time.addEventListener("input", () => {
    setPlaying(false);
    show(time.valueAsNumber);
  });
  byId("player", HTMLElement).hidden = runs.length === 0;
  time.max = String(last);
  show(last);
}

startPlayer(/** @type {Report} */ (pageData()));
