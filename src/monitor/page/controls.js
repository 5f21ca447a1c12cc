// The buttons and keys that mark, set the baseline, zero a channel and choose the site.

/** @import { State } from "./state.js" */
import { acknowledge } from "./alarms.js";
import { button, byId, recall, remember, setList, setOptions, toast } from "./dom.js";
import { clock } from "./format.js";
import { send } from "./link.js";

const markText = byId("mark-text", HTMLInputElement);
const zeroChoice = byId("zero-channel", HTMLSelectElement);
/** Each key presses the button of this id, if that is on show. @type {Record<string, string>} */
const KEYS = {
  ...{ m: "mark", b: "baseline", z: "zero", s: "step-next", e: "step-end", n: "step-new" },
  ...{ " ": "pause", arrowleft: "back", arrowright: "forward" },
};

const TYPING_MS = 400;
let lastLetter = -Infinity;

/** @param {State} state */
export function wireControls(state) {
  state.chosen = recall("site") ?? "";
  byId("mark-form").addEventListener("submit", (event) => {
    event.preventDefault();
    void mark(state);
  });
  byId("baseline").addEventListener("click", async () => {
    const receipt = await send({ command: "baseline" });
    if (receipt) confirm(receipt, "Baseline taken");
  });
  byId("zero").addEventListener("click", async () => {
    const channel = zeroChoice.value;
    const receipt = await send({ command: "zero", channel });
    if (receipt) confirm(receipt, `Zeroed ${channel}`);
  });
  byId("more").addEventListener("click", () => {
    const main = byId("main");
    main.scrollTo({ top: main.scrollTop > 50 ? 0 : byId("details").offsetTop, behavior: "smooth" });
  });
  // A control that kept the focus would take the keys.
  addEventListener("change", ({ target }) => target instanceof HTMLSelectElement && target.blur());
  addEventListener("keydown", (event) => pressKey(state, event));
}

/** Marks at once: with the typed text, or else with the next number. @param {State} state */
async function mark(state) {
  const typed = markText.value.trim();
  const text = typed || `mark ${state.happenings.filter(({ type }) => type === "mark").length + state.forgotten + 1}`;
  markText.value = "";
  markText.blur();
  const receipt = await send({ command: "mark", text });
  if (receipt) confirm(receipt, `Marked “${text}”`);
  else markText.value ||= typed;
}

/** @param {{ event: { time_s: number } | null }} receipt @param {string} done */
function confirm({ event }, done) {
  if (event) toast(`${done} at ${clock(event.time_s)}`);
  else toast("The run took the command but has not confirmed it", true);
}

/** @param {State} state @param {KeyboardEvent} event */
function pressKey(state, event) {
  const { target } = event;
  const key = event.key.toLowerCase();
  if (key === "escape" && target instanceof HTMLElement) return target.blur();
  if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) return;
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || document.querySelector("dialog[open]")) return;
  // Words typed outside the text field must not be taken for a string of commands.
  if (/^[a-z]$/.test(key)) {
    const typing = event.timeStamp - lastLetter < TYPING_MS;
    lastLetter = event.timeStamp;
    if (typing) return;
  }
  const control = key in KEYS ? byId(KEYS[key]) : null;
  const site = /^[1-9]$/.test(key) ? [...state.sites.keys()].at(Number(key) - 1) : undefined;
  if (control?.offsetParent) control.click();
  else if (key === "t") markText.focus();
  else if (key === "a") acknowledge(state);
  else if (site) choose(state, site);
  else return;
  event.preventDefault();
}

/** @param {State} state @param {string} name */
function choose(state, name) {
  state.chosen = name;
  remember("site", name);
}

/** @param {State} state */
export function drawControls(state) {
  document.body.classList.toggle("replay", state.about.replay);
  if (state.session) markText.maxLength = state.about.max_mark_chars;
  setOptions(zeroChoice, state.session?.channels.map(({ name }) => [name, name]) ?? []);
  const sites = [...state.sites].map(([name, site]) => ({ name, shown: site === state.site }));
  setList(byId("sites"), sites, ({ name, shown }) => {
    const element = button(name, () => choose(state, name));
    element.setAttribute("aria-pressed", String(shown));
    return element;
  });
}
