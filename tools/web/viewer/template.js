// The element's fixed markup and style. Nothing from a file ever goes into these.

/** Each button's action, its name, its key, and its icon on a grid of 20. An empty row parts them. */
export const BUTTONS = [
  ["frame", "Show all", "h", "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4M10 7l3 1.5v3L10 13l-3-1.5v-3z"],
  ["up", "Up axis", "u", "M4 16V4M1.5 6.5L4 4l2.5 2.5"],
  [],
  ["lit", "Shading", "s", "M10 3a7 7 0 100 14 7 7 0 000-14v14M10 6l3.5-2M10 10l6-3.3M10 14l7-4"],
  ["light", "Move the light", "l", "M10 7a3 3 0 100 6 3 3 0 000-6M10 2v2M10 16v2M2 10h2M16 10h2" +
    "M4.3 4.3l1.5 1.5M14.2 14.2l1.5 1.5M4.3 15.7l1.5-1.5M14.2 5.8l1.5-1.5"],
  ["patches", "Patch colours", "p", "M10 2.5l6.5 3.7v7.6L10 17.5l-6.5-3.7V6.2zM10 10V2.5M10 10l6.5 3.8M10 10l-6.5 3.8"],
  ["measure", "Measure", "m", "M2.5 13.5l11-11 4 4-11 11zM5.5 10.5l2 2M8 8l1.5 1.5M10.5 5.5l2 2"],
  [],
  ["figures", "Figures", "i", "M4.5 16v-5M10 16V4M15.5 16V8"],
  ["help", "Controls", "?", "M7 7.2a3 3 0 114.4 2.7c-1 .6-1.4 1.1-1.4 2.3M10 15.5v.1"],
  ["fullscreen", "Full screen", "f", "M12 3h5v5M17 3l-5.5 5.5M8 17H3v-5M3 17l5.5-5.5"],
];

/** @param {string[]} button */
function markupOf([action, name, key, icon]) {
  if (!action) return "<hr>";
  return `<button data-action="${action}" aria-label="${name}" aria-keyshortcuts="${key}">
    <svg viewBox="0 0 20 20"><path d="${icon}"/></svg>${action === "up" ? '<b id="axis"></b>' : ""}
    <span class="tip" aria-hidden="true">${name}<kbd>${key.toUpperCase()}</kbd></span>
  </button>`;
}

export const MARKUP = `
<div id="stage"></div>
<svg id="ruler" aria-hidden="true"><path class="edge"/><path class="line"/><path class="ends"/><text></text></svg>
<div id="loading" role="status" hidden><i></i>Loading</div>
<div id="progress"></div>
<header part="caption"><h1 id="title"></h1><p><span id="credit"></span><span id="licence"></span></p></header>
<aside>
  <slot name="corner"></slot>
  <dl id="figures" class="card" hidden></dl>
  <dl id="measurement" class="card" aria-live="polite" hidden></dl>
  <dl id="help" class="card" hidden>
    <dt>Turn<dd>Drag · arrow keys
    <dt>Pan<dd>Right-drag · two fingers · Shift
    <dt>Zoom<dd>Wheel · pinch · + and −
    <dt>Focus<dd>Double-click
    <dt>Light<dd>Alt-drag
  </dl>
</aside>
<div id="failure" class="card" role="alert" hidden>
  <h2>The model cannot be shown</h2><p id="cause"></p><button data-action="retry">Try again</button>
</div>
<footer>
  <div id="notice" class="card" role="status" hidden>
    <span id="remark"></span>
    <button data-action="retry">Try again</button><button data-action="dismiss" aria-label="Dismiss">×</button>
  </div>
  <p id="hint" class="card" hidden></p>
  <nav class="card" part="toolbar" role="toolbar" aria-label="View">${BUTTONS.map(markupOf).join("")}</nav>
</footer>`;

export const STYLE = `
:host {
  --accent: var(--patchtree-accent, #e9b872);
  display: block; position: relative; height: 480px; overflow: hidden; container-type: size;
  background: var(--patchtree-background, radial-gradient(ellipse at 50% 42%, #2e333c, #1a1d22 60%, #111316));
  color: #e8e6e1; font: 13px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; text-align: left;
}
:host([hidden]), [hidden], :host([controls="none"]) :is(header, aside, nav, #progress) { display: none !important; }
* { box-sizing: border-box; margin: 0; }
#stage, canvas, #ruler { position: absolute; inset: 0; width: 100%; height: 100%; }
canvas { touch-action: none; outline: none; cursor: var(--cursor, grab); }
canvas:active { cursor: var(--cursor, grabbing); }
.card { background: #181b20e8; border: 1px solid #ffffff17; border-radius: 12px; box-shadow: 0 6px 24px #0005; }
button { all: unset; box-sizing: border-box; cursor: pointer; border-radius: 8px; }
button:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }

#progress {
  position: absolute; inset: 0 0 auto; height: 2px; background: var(--accent); transform-origin: left;
  opacity: 0; transition: opacity .3s;
}
header { position: absolute; top: 22px; left: 26px; max-width: 48%; overflow-wrap: anywhere; pointer-events: none; }
header, #loading { text-shadow: 0 1px 6px #000a; }
h1 {
  font-size: 21px; line-height: 1.25; font-weight: 600; letter-spacing: -.01em;
  max-height: 3.75em; overflow: hidden;
}
header p { margin-top: 3px; color: #aab0b8; max-height: 5.8em; overflow: hidden; }
#credit:not(:empty) + :not(:empty)::before { content: "·"; margin: 0 .55em; }

aside {
  position: absolute; top: 18px; right: 18px; display: grid; gap: 10px; justify-items: end; pointer-events: none;
  max-width: calc(100% - 36px);
}
aside > *, ::slotted(*), footer > * { pointer-events: auto; }
dl { display: grid; grid-template-columns: auto auto; gap: 3px 22px; padding: 12px 15px; min-width: 220px; }
aside dl { justify-self: stretch; }
dt { color: #9aa0a8; }
dd { text-align: right; overflow-wrap: anywhere; }
#measurement dd:first-of-type { color: var(--accent); font-weight: 600; }

footer {
  position: absolute; inset: auto 8px 18px; display: grid; grid-template-columns: minmax(0, 1fr); gap: 10px;
  justify-items: center; pointer-events: none;
}
nav { display: flex; align-items: center; gap: 2px; padding: 5px; max-width: 100%; }
nav button {
  position: relative; display: flex; align-items: center; justify-content: center; width: 36px; height: 36px;
  color: #c3c7cd; transition: background .12s, color .12s;
}
nav button[aria-pressed="true"] {
  color: var(--accent); background: color-mix(in srgb, var(--accent) 15%, transparent);
}
nav svg { width: 20px; height: 20px; flex: none; fill: none; stroke: currentColor; stroke-width: 1.4; }
nav svg, #ruler { stroke-linecap: round; stroke-linejoin: round; }
[data-action="up"] svg { margin-right: -11px; }
#axis { font-weight: 600; white-space: nowrap; }
hr { height: 20px; margin: 0 4px; border: 0; border-left: 1px solid #ffffff1c; }
.tip {
  position: absolute; bottom: 48px; padding: 4px 9px; border-radius: 7px; background: #08090b; color: #e8e6e1;
  font-size: 12px; white-space: nowrap; pointer-events: none; opacity: 0; transition: opacity .12s;
}
kbd { margin-left: 8px; color: #9aa0a8; font: inherit; }
button:focus-visible .tip { opacity: 1; }
@media (hover) {
  button:hover { background: #ffffff12; color: #fff; }
  button:hover .tip { opacity: 1; transition-delay: .3s; }
}
#hint { padding: 5px 12px; color: #c3c7cd; pointer-events: none; }
#notice { display: flex; align-items: center; gap: 6px; max-width: min(640px, 100%); padding: 6px 6px 6px 14px; }
#remark, #cause { overflow-wrap: anywhere; }
:is(#notice, #failure) button { flex: none; padding: 5px 10px; color: var(--accent); font-weight: 600; }

#loading, #failure { position: absolute; top: 50%; left: 50%; transform: translate(-50%, -50%); }
#loading { display: flex; align-items: center; gap: 10px; color: #9aa0a8; animation: wait .8s step-end; }
@keyframes wait { from { visibility: hidden; } }
#loading:not([hidden]) ~ :is(#progress, header, footer) { visibility: hidden; }
#loading i {
  width: 18px; height: 18px; border: 2px solid #ffffff22; border-top-color: var(--accent); border-radius: 50%;
  animation: spin .9s steps(12) .8s infinite;
}
@keyframes spin { to { rotate: 1turn; } }
#failure { width: min(440px, 90%); padding: 20px 22px 14px; }
#failure:not([hidden]) ~ footer { display: none; }
#failure h2 { font-size: 16px; font-weight: 600; }
#failure button { margin-left: -10px; display: inline-block; }
#cause { margin: 6px 0 10px; color: #aab0b8; }

#ruler { pointer-events: none; fill: none; }
.edge { stroke: #000a; stroke-width: 4; }
.line { stroke: var(--accent); stroke-width: 2; }
.ends { fill: var(--accent); stroke: #000c; stroke-width: 1.5; }
#ruler text {
  fill: #fff; stroke: #14161a; stroke-width: 5; paint-order: stroke; font-size: 14px;
  font-weight: 600; text-anchor: middle;
}

@container (max-width: 520px) {
  header { top: 14px; left: 16px; max-width: 56%; }
  h1 { font-size: 17px; }
  aside { top: 12px; right: 12px; }
  hr { display: none; }
}
/* On an upright phone the panels go below the model, clear of the caption. */
@container (max-width: 520px) and (min-height: 520px) {
  aside { bottom: 112px; grid-template-rows: 1fr; align-items: start; }
  slot { display: block; pointer-events: none; }
}`;
