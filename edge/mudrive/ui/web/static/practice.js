import { showBars } from "./bars.js";
import { ask, element, follow, make, onKeys, send, setText, showNext } from "./link.js";
import { drawRoom } from "./room.js";

// A map, since a place may be called "constructor".
const ARROWS = new Map(Object.entries({ forward: "▲", back: "▼", left: "↺", right: "↻", stop: "■" }));
// mudrive moves the chair ten times a second. The picture follows with this lag, to look smooth.
const LAG_MS = 70;
let latest = null;
let pose = null;

function render(state) {
  if (!latest) {
    const keys = Object.entries(state.keys).map(([key, action]) => [key, () => send(action)]);
    onKeys({ ...Object.fromEntries(keys), q: quit });
    pose = { ...state.chair };
    element("practice").classList.toggle("flat", state.places.length > 0);
    requestAnimationFrame(animate);
  }
  latest = state;
  showDrive(state);
  showBars(element("bars"), state.bars);
  showPrompt(state.prompt);
  element("cue-now").hidden = !state.cue_label;
  setText("cue-label", state.cue_label);
  setText("imagined", state.imagined ? `The subject imagines: ${state.imagined}` : "");
  for (const id of ["verdict", "trip", "trips", "arrival"]) setText(id, state[id]);
  if (state.stage === "done") showEnd(state);
}

function showDrive({ armed, command, reason }) {
  setText("armed", armed ? "● ARMED" : "■ DISARMED");
  document.body.className = armed ? "armed" : "";
  setText("command", `${ARROWS.get(command) ?? "→"} ${command.toUpperCase()}`);
  element("command").className = command === "stop" ? "" : "moving";
  setText("reason", reason ?? "");
}

// As with a cue, the options come first, and the go signal changes only the frame and the heading.
function showPrompt(prompt) {
  element("prompt").hidden = !prompt;
  if (!prompt) return;
  element("prompt").className = prompt.open ? "go" : "";
  setText("prompt-heading", prompt.heading);
  setText("words", prompt.words ?? "");
  const options = element("options");
  if (options.textContent !== prompt.lines.join("")) {
    options.replaceChildren(...prompt.lines.map((line) => make("div", {}, line)));
  }
}

function showEnd(state) {
  for (const id of ["practice", "finish", "imagined"]) element(id).hidden = true;
  element("done").hidden = false;
  showNext(state.outcome, state.next);
}

let drawnAt = 0;
function animate(now) {
  const share = 1 - Math.exp((drawnAt - now) / LAG_MS);
  drawnAt = now;
  for (const part of ["x", "y", "heading"]) pose[part] += share * (latest.chair[part] - pose[part]);
  drawRoom(element("room"), latest, pose);
  if (latest.stage !== "done") requestAnimationFrame(animate);
}

// The chair stops before the question is asked.
async function quit() {
  if (latest?.stage === "done") return;
  send("disarm");
  if (await ask("Quit the practice?", "Quit", "Do not quit")) send("finish");
}

for (const [id, action] of Object.entries({ arm: "arm", stop: "stop", "cue-now": "cue" })) {
  element(id).onclick = () => send(action);
}
element("finish").onclick = quit;
follow(render, (words) => {
  if (latest) latest = { ...latest, acting: false };
  showDrive({ armed: false, command: "stop", reason: words });
  showPrompt(null);
  showBars(element("bars"), []);
});
