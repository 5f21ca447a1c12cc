// The list of marks and other happenings, newest first.

/** @import { Happening } from "./types.js" */
/** @import { State } from "./state.js" */
import { byId, make, setList, setText } from "./dom.js";
import { clock, number, words } from "./format.js";
import { timeOf } from "./state.js";

const LISTED = 200;

/** @param {Happening} happening */
function describe(happening) {
  switch (happening.type) {
    case "mark":
      return happening.text;
    case "baseline":
      return `Baseline of ${happening.beats} beats`;
    case "gap":
      return `Gap of ${number(happening.end_s - happening.start_s)} s in ${happening.device}`;
    case "calibration":
      return `Calibration of ${happening.channel}: ${words(happening.method)}`;
    case "setting": {
      const changes = Object.entries(happening.changed).map(([key, value]) => {
        return `${key} = ${typeof value === "number" ? number(value) : value}`;
      });
      return `Set ${changes.join(", ")}${happening.site ? ` at ${happening.site}` : ""}`;
    }
  }
}

/** @param {State} state */
export function drawLog({ happenings, forgotten }) {
  const rows = happenings
    .slice(-LISTED)
    .map((happening) => [happening.type, clock(timeOf(happening)), describe(happening)]);
  const earlier = happenings.length - rows.length + forgotten;
  setText(byId("log-note"), earlier > 0 ? `and ${earlier} earlier` : "");
  setList(byId("log"), rows.reverse(), ([type, time, text]) =>
    make("li", type, make("time", "", time), make("span", "", text)),
  );
}
