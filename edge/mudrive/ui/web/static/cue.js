// The cue, as every page shows it. The task is named before the go signal, and at the go signal
// only the frame and the word above it change: so what the eyes see then is alike for every task.
import { element, setText } from "./link.js";

const SYMBOLS = { left: "◀", right: "▶", hands: "◀ ▶", feet: "▼", tongue: "▲", rest: "○" };
const HEADINGS = { ready: "Get ready", go: "NOW" };

export function showCue(phase, title, detail = "") {
  const named = Object.hasOwn(HEADINGS, phase);
  element("cue").className = named ? phase : "";
  setText("heading", named ? HEADINGS[phase] : "");
  setText("symbol", !named ? "+" : Object.hasOwn(SYMBOLS, title) ? SYMBOLS[title] : "●");
  setText("word", named ? title.toUpperCase() : "");
  setText("detail", detail);
}

export function showCount(trial, trials) {
  setText("count", `Trial ${trial} of ${trials}`);
  Object.assign(element("progress"), { max: trials, value: trial });
}
