import { messageOf } from "../src/error.js";
import { Gestures } from "./gestures.js";
import { Orbit, UP_AXES } from "./orbit.js";
import { Overlay } from "./overlay.js";
import { BUTTONS } from "./template.js";
import { distance, mix } from "./vectors.js";
import { View } from "./view.js";

/** @import { Frame, Source, SourceOptions } from "../src/index.js" */

/**
 * `<patchtree-viewer src="scan.ptree">`. It raises `load` once the header is in, `complete` each time that the picture
 * becomes final, `camerachange` when the user moves, and `measure` and `error`, which have a `detail`.
 */
export class PatchtreeViewer extends HTMLElement {
  static observedAttributes = ["src", "label", "eye", "target", "up", "pixel-error", "max-bytes"];

  #root = this.attachShadow({ mode: "open", delegatesFocus: true });
  #overlay = new Overlay(this.#root);
  /** @type {View | undefined} */
  #view;
  /** @type {Gestures | undefined} */
  #gestures;
  /** @type {{source: Source, options: SourceOptions} | undefined} */
  #file;
  #opening = new AbortController();
  #controls = { tool: "", figures: false, help: false };
  /** The ends of the ruler. @type {number[][]} */
  #measured = [];
  /** @type {Frame | undefined} */
  #frame;
  /** What had been fetched when this model was opened. */
  #fetchedBefore = 0;
  #isFinal = false;

  constructor() {
    super();
    this.#root.addEventListener("click", ({ target }) => {
      const action = /** @type {Element} */ (target).closest("button")?.dataset.action;
      if (action) this.#act(action);
    });
    this.#root.addEventListener("keydown", (event) => this.#handleKey(/** @type {KeyboardEvent} */ (event)));
  }

  /** The value of the attribute. */
  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(url) {
    this.setAttribute("src", url);
  }

  /** What the file says of the model, once it is open. */
  get model() {
    return this.#view?.model;
  }

  /** Where the camera is or is going, in the source's coordinates. Set it by the attributes of the same names. */
  get camera() {
    const goal = this.model && this.#view?.goal;
    return goal && { eye: goal.eye, target: goal.target, up: goal.up };
  }

  /** The state after the last frame. */
  get stats() {
    const { primitives = 0, residentBytes = 0, fetchedBytes = 0, idle = false } = this.#frame ?? {};
    const [complete, framesDrawn] = [this.#isFinal, this.#view?.framesDrawn ?? 0];
    return { primitives, residentBytes, fetchedBytes, framesDrawn, complete, idle: idle && complete };
  }

  /**
   * Shows a model in place of the present one. Failures are shown and raised as `error`.
   * @param {Source} source A URL, the file's bytes, or anything that reads ranges of it.
   * @param {SourceOptions} [options]
   */
  async open(source, options = {}) {
    this.#file = { source, options };
    const view = this.#view;
    if (!view) return;
    this.#close();
    const { signal } = this.#opening;
    this.#overlay.setLoading(true);
    try {
      await view.open(source, { ...options, signal });
      this.#applyAttributes(true);
      view.start();
    } catch (error) {
      if (signal.aborted) return;
      view.close();
      this.showError(messageOf(error));
      return;
    }
    this.dispatchEvent(new Event("load"));
  }

  /**
   * Puts a message in place of the picture, and raises `error`.
   * @param {string} message
   */
  showError(message) {
    this.#overlay.setFailure(message, !!(this.#file && this.#view));
    this.dispatchEvent(new CustomEvent("error", { detail: { message } }));
  }

  #close() {
    this.#opening.abort();
    this.#opening = new AbortController();
    this.#view?.close();
    this.#fetchedBefore += this.#frame?.fetchedBytes ?? 0;
    [this.#frame, this.#measured, this.#isFinal] = [undefined, [], false];
    this.#overlay.setLoading(false);
    if (this.#view) this.#overlay.setFailure();
    this.#overlay.setNotice();
    this.#applyAttributes(false);
  }

  connectedCallback() {
    try {
      this.#view ??= new View({
        onFrame: (frame, isFinal) => this.#takeFrame(frame, isFinal),
        onWarning: (message) => this.#overlay.setNotice(message),
        onFailure: (message) => this.showError(message),
      });
    } catch (error) {
      this.showError(messageOf(error));
      return;
    }
    const view = this.#view;
    this.#overlay.setCanvas(view.canvas);
    this.#gestures = new Gestures(view, {
      tool: () => this.#controls.tool,
      onMove: () => this.#moved(),
      onLamp: () => view.look.lit ? view.redraw() : this.#act("lit"),
      onTap: (point) => point && this.#measure(point),
    });
    this.#applyAttributes(false);
    if (this.#file) this.open(this.#file.source, this.#file.options);
  }

  disconnectedCallback() {
    this.#close();
    this.#view?.dispose();
    [this.#view, this.#fetchedBefore] = [undefined, 0];
  }

  /**
   * @param {string} name
   * @param {string | null} _before
   * @param {string | null} value
   */
  attributeChangedCallback(name, _before, value) {
    if (name !== "src") return this.#applyAttributes(["eye", "target", "up"].includes(name));
    this.#file = undefined;
    if (value) this.open(value);
    else this.#close();
  }

  /** @param {boolean} placesCamera */
  #applyAttributes(placesCamera) {
    const [view, model] = [this.#view, this.model];
    this.#overlay.setCaption(model, this.getAttribute("label") ?? "");
    if (!view) return;
    const numbers = (/** @type {string} */ name) => (this.getAttribute(name) ?? "").split(",").map(parseFloat);
    const positive = (/** @type {string} */ name) => numbers(name).find((number) => number > 0);
    view.pixelError = positive("pixel-error");
    view.streamer.options.maxBytes = positive("max-bytes") ?? 512 << 20;
    if (model && placesCamera) {
      const [eye, target = mix(model.bounds.min, model.bounds.max, 0.5)] = [numbers("eye"), numbers("target")].map(
        (point) => (point.length === 3 && point.every((value) => Math.abs(value) < 1e30) ? point : undefined),
      );
      const up = UP_AXES.find((axis) => axis === this.getAttribute("up")) ?? model.up;
      if (eye && distance(eye, target) > 0) view.moveTo(Orbit.lookingAt(up, eye, target), false);
      else view.frame(up, false);
    }
    this.#refresh(view);
  }

  /** @param {View} view */
  #refresh(view) {
    const { lit, patchColours } = view.look;
    this.#overlay.setControls({ ...this.#controls, up: view.goal.up, lit, patches: patchColours });
    this.#isFinal = false;
    view.redraw();
  }

  #moved() {
    this.#isFinal = false;
    this.dispatchEvent(new Event("camerachange"));
  }

  /** @param {KeyboardEvent} event */
  #handleKey(event) {
    const isOurs = this.#root.contains(/** @type {Node} */ (event.target));
    if (!isOurs || event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.toLowerCase();
    const action = key === "escape" ? this.#controls.tool : BUTTONS.find((button) => button[2] === key)?.[0];
    if (action) this.#act(action);
    if (action || this.#gestures?.handleKey(event)) event.preventDefault();
  }

  /** @param {string} action */
  #act(action) {
    const [view, controls] = [this.#view, this.#controls];
    if (!view) return;
    switch (action) {
      case "frame":
      case "up":
        view.frame(UP_AXES[(UP_AXES.indexOf(view.goal.up) + Number(action === "up")) % UP_AXES.length]);
        this.#moved();
        break;
      case "lit":
        view.look.lit = !view.look.lit;
        break;
      case "patches":
        view.look.patchColours = !view.look.patchColours;
        break;
      case "light":
      case "measure":
        controls.tool = controls.tool === action ? "" : action;
        this.#measured = [];
        break;
      case "figures":
      case "help":
        controls[action] = !controls[action];
        break;
      case "fullscreen":
        (this.matches(":fullscreen") ? document.exitFullscreen() : this.requestFullscreen?.())?.catch(() => {});
        break;
      case "retry":
        if (view.model && this.#frame?.residentBytes) view.streamer.retry();
        else if (this.#file) this.open(this.#file.source, this.#file.options);
        this.#overlay.setNotice();
        this.#overlay.setFailure();
        break;
      case "dismiss":
        this.#overlay.setNotice();
    }
    this.#refresh(view);
  }

  /** @param {number[]} point */
  #measure(point) {
    this.#measured = this.#measured.length === 1 ? [...this.#measured, point] : [point];
    if (this.#view) this.#overlay.setMeasurement(this.#measured, this.#view);
    const [from, to] = this.#measured;
    if (to) this.dispatchEvent(new CustomEvent("measure", { detail: { from, to, distance: distance(from, to) } }));
  }

  /**
   * @param {Frame} frame
   * @param {boolean} isFinal
   */
  #takeFrame(frame, isFinal) {
    const [view, overlay] = [this.#view, this.#overlay];
    if (!view) return;
    this.#frame = { ...frame, uploads: [], fetchedBytes: frame.fetchedBytes - this.#fetchedBefore };
    overlay.setFigures(view.model, this.#frame);
    overlay.setMeasurement(this.#measured, view);
    if (!view.model) return;
    if (view.hasPicture || isFinal) overlay.setLoading(false);
    for (const { message } of frame.errors) {
      if (frame.residentBytes === 0) return this.showError(message);
      overlay.setNotice(`Some detail is missing. ${message}`, true);
      this.dispatchEvent(new CustomEvent("error", { detail: { message } }));
    }
    const becomesFinal = isFinal && !this.#isFinal;
    this.#isFinal = isFinal;
    if (becomesFinal) this.dispatchEvent(new Event("complete"));
  }
}

if (!customElements.get("patchtree-viewer")) customElements.define("patchtree-viewer", PatchtreeViewer);
