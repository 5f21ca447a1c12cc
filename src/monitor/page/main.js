// Joins the parts of the page, and redraws them.

import { drawAlarms } from "./alarms.js";
import { drawControls, wireControls } from "./controls.js";
import { byId } from "./dom.js";
import { drawEnsemble, drawPotential } from "./ensemble.js";
import { drawHealth } from "./health.js";
import { drawKautz } from "./kautz.js";
import { Link } from "./link.js";
import { drawLog } from "./log.js";
import { drawLoop, wireLoop } from "./loop.js";
import { drawNumbers } from "./numbers.js";
import { drawPlayback, wirePlayback } from "./playback.js";
import { wireSound } from "./sound.js";
import { drawImpedance, drawPropagation } from "./spectra.js";
import { drawSpeeds } from "./speeds.js";
import { State } from "./state.js";
import { drawStep, wireStep } from "./step.js";
import { drawSweep } from "./sweep.js";
import { drawTrends } from "./trends.js";

const PANELS_EVERY_MS = 250;
const SESSION_PANELS = [drawControls, drawPlayback, drawStep, drawLog];
const SITE_PANELS = [
  ...[drawNumbers, drawEnsemble, drawLoop, drawTrends, drawSpeeds],
  ...[drawPropagation, drawImpedance, drawPotential, drawKautz],
];

const state = new State();
let sweepDue = false;

const link = new Link((message) => {
  state.apply(message);
  if (message.type === "samples" || message.type === "trace") requestSweep();
});

function requestSweep() {
  if (sweepDue) return;
  sweepDue = true;
  requestAnimationFrame(() => {
    sweepDue = false;
    drawSweep(state);
  });
}

/** A panel that fails must not freeze the others with old numbers. @param {() => void} draw */
function guarded(draw) {
  try {
    draw();
  } catch (error) {
    reportError(error);
  }
}

function drawPanels() {
  // These two go on in a hidden tab, for the sound and the title.
  guarded(() => drawAlarms(state, drawHealth(state, link)));
  if (document.hidden) return;
  const { site } = state;
  for (const draw of SESSION_PANELS) guarded(() => draw(state));
  requestSweep();
  if (!site) return;
  for (const draw of SITE_PANELS) guarded(() => draw(state, site));
  const stale = site.good ? state.staleness(site) : "";
  for (const panel of document.querySelectorAll(".per-beat")) {
    panel.classList.toggle("stale", stale !== "");
    panel.setAttribute("data-stale", stale);
  }
}

/** Keeps a tablet's screen on, where the browser allows it. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

for (const wire of [wireSound, wireControls, wireStep, wireLoop, wirePlayback]) wire(state);
byId("plots").addEventListener("scrollend", drawPanels);
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
setInterval(drawPanels, PANELS_EVERY_MS);
