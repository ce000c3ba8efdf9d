import { MARKUP, STYLE } from "./template.js";
import { distance, dot, mix, subtract } from "./vectors.js";

/** @import { Frame, Model } from "../src/index.js" */
/** @import { Vector } from "./vectors.js" */
/** @import { View } from "./view.js" */

/** @type {Record<string, string>} */
const HINTS = { light: "Drag to move the light", measure: "Click two points on the model" };

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

/** @param {number} bytes */
function formatBytes(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** All that lies over the picture. What comes from a file or a server goes in as text alone. */
export class Overlay {
  #root;

  /** @param {ShadowRoot} root */
  constructor(root) {
    this.#root = root;
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    root.adoptedStyleSheets = [sheet];
    root.innerHTML = MARKUP;
    this.#find('[data-action="fullscreen"]').hidden = !document.fullscreenEnabled;
  }

  /** @param {string} selector */
  #find(selector) {
    return /** @type {HTMLElement} */ (this.#root.querySelector(selector));
  }

  /** @param {HTMLCanvasElement} canvas */
  setCanvas(canvas) {
    this.#find("#stage").replaceChildren(canvas);
  }

  /**
   * @param {Model | undefined} model
   * @param {string} label Stands in for a title.
   */
  setCaption(model, label) {
    const { title = label, credit = "", licence = "" } = model?.description ?? {};
    for (const [id, text] of Object.entries({ title, credit, licence })) this.#find(`#${id}`).textContent = text;
  }

  /** @param {{up: string, tool: string, lit: boolean, patches: boolean, figures: boolean, help: boolean}} state */
  setControls({ up, tool, ...switches }) {
    for (const [action, isOn] of Object.entries({
      ...switches,
      light: tool === "light",
      measure: tool === "measure",
    })) {
      this.#find(`[data-action="${action}"]`).ariaPressed = String(isOn);
    }
    this.#find("#axis").textContent = up.toUpperCase().replace("-", "−");
    this.#find("#figures").hidden = !switches.figures;
    this.#find("#help").hidden = !switches.help;
    Object.assign(this.#find("#hint"), { hidden: !tool, textContent: HINTS[tool] });
    this.#find("#stage").style.setProperty("--cursor", tool ? "crosshair" : null);
  }

  /** @param {boolean} isLoading Whether there is no picture yet. */
  setLoading(isLoading) {
    this.#find("#loading").hidden = !isLoading;
  }

  /**
   * @param {string} [cause] Why nothing can be shown.
   * @param {boolean} [offersRetry]
   */
  setFailure(cause, offersRetry = false) {
    this.#find("#failure button").hidden = !offersRetry;
    this.#find("#failure").hidden = !cause;
    this.#find("#cause").textContent = cause ?? "";
    if (cause) this.setLoading(false);
  }

  /**
   * @param {string} [remark]
   * @param {boolean} [offersRetry]
   */
  setNotice(remark, offersRetry = false) {
    this.#find("#notice").hidden = !remark;
    this.#find("#remark").textContent = remark ?? "";
    this.#find('#notice [data-action="retry"]').hidden = !offersRetry;
  }

  /**
   * @param {Model | undefined} model
   * @param {Frame} frame
   */
  setFigures(model, { complete, primitives, draws, residentBytes, neededBytes, fetchedBytes }) {
    const { style } = this.#find("#progress");
    style.opacity = complete ? "0" : "1";
    style.scale = `${complete ? 1 : Math.min(residentBytes / neededBytes || 0, 0.95)} 1`;
    if (!model || this.#find("#figures").hidden) return;
    this.#fill("#figures", [
      [model.kind === "mesh" ? "Triangles" : "Points", `${compact(primitives)} of ${compact(model.primitives)}`],
      ["Patches", `${compact(new Set(draws.map((draw) => draw.patch)).size)} of ${compact(model.patches)}`],
      ["Fetched", `${formatBytes(fetchedBytes)} of ${formatBytes(model.fileBytes)}`],
      ["GPU memory", formatBytes(residentBytes)],
    ]);
  }

  /**
   * Draws the ruler between none, one or two points, and gives their figures.
   * @param {Vector[]} points
   * @param {View} view
   */
  setMeasurement(points, { model, orbit, canvas }) {
    const card = this.#find("#measurement");
    if (card.hidden && points.length === 0) return;
    card.hidden = points.length === 0;
    // It must not be in the way of the second click.
    card.style.pointerEvents = points.length === 1 ? "none" : "";
    this.#find("#hint").style.visibility = points.length === 2 ? "hidden" : "";
    // As many decimals as the grid can tell apart.
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(model?.step ?? 1) - 1e-9), 0), 20);
    const units = model?.description.units ?? "";
    const format = (/** @type {number} */ length) => `${length.toFixed(decimals)} ${units}`.trim();
    const rows = points.map((point, end) => [end ? "To" : "From", point.map((x) => x.toFixed(decimals)).join(", ")]);
    const length = points.length === 2 ? format(distance(points[0], points[1])) : "";
    if (length) {
      rows.unshift(
        ["Distance", length],
        ["Height", format(Math.abs(dot(subtract(points[1], points[0]), orbit.zenith)))],
      );
    }
    this.#fill("#measurement", rows);

    const toPixels = (/** @type {Vector} */ point) => {
      const [right, up] = orbit.project(point);
      return [canvas.clientWidth + right * canvas.clientHeight, (1 - up) * canvas.clientHeight].map((x) => x / 2);
    };
    // A line that passes the eye is cut off just in front of it.
    const [near, depths] = [orbit.distance / 100, points.map((point) => orbit.project(point)[2])];
    const clip = (/** @type {Vector} */ point, /** @type {number} */ end) =>
      depths[end] > near ? point : mix(point, points[1 - end], (near - depths[end]) / (depths[1 - end] - depths[end]));
    const line = length && Math.max(...depths) > near ? points.map(clip).map(toPixels) : [];
    const ends = points.filter((_, end) => depths[end] > near).map(toPixels);
    for (const path of [".edge", ".line"]) this.#find(path).setAttribute("d", line[0] ? `M${line.join("L")}` : "");
    this.#find(".ends").setAttribute("d", ends.map((end) => `M${end}m-5 0a5 5 0 1010 0 5 5 0 10-10 0`).join(""));
    const label = this.#find("#ruler text");
    label.textContent = ends.length === 2 ? length : "";
    if (ends.length === 2) label.setAttribute("transform", `translate(${mix(ends[0], ends[1], 0.5)}) translate(0 -12)`);
  }

  /**
   * @param {string} selector
   * @param {string[][]} rows
   */
  #fill(selector, rows) {
    const [list, texts] = [this.#find(selector), rows.flat()];
    // Leaving it alone keeps a selection, and spares a screen reader.
    if (list.textContent === texts.join("")) return;
    const cell = (/** @type {string} */ textContent, /** @type {number} */ place) =>
      Object.assign(document.createElement(place % 2 ? "dd" : "dt"), { textContent });
    list.replaceChildren(...texts.map(cell));
  }
}
