import { showBars } from "./bars.js";
import { element, follow, make, onKeys, send, setText, showNext } from "./link.js";
import { Room } from "./room.js";

const ARROWS = { forward: "▲", back: "▼", left: "↺", right: "↻", stop: "■" };
const SLICE_S = 1 / 60;
const room = new Room();
// The command for each slice of armed time that the room has not yet seen.
const due = [];
let latest = null;
let drive = { armed: false, command: "stop" };

function render(state) {
  if (!latest) {
    const keys = Object.entries(state.keys);
    onKeys(Object.fromEntries(keys.map(([key, action]) => [key, () => send(action)])));
  }
  // A tab that was hidden has missed much time, in which the chair was disarmed.
  if (drive.armed) {
    const slices = Math.round(state.t / SLICE_S) - Math.round(latest.t / SLICE_S);
    due.push(...Array(Math.min(slices, 1 / SLICE_S)).fill(drive.command));
  }
  latest = state;
  showDrive(state);
  showBars(element("bars"), state.bars);
  showPrompt(state.prompt);
  element("cue-now").hidden = !state.cue_label;
  setText("cue-label", state.cue_label);
  setText("imagined", state.imagined ? `The subject imagines: ${state.imagined}` : "");
  setText("verdict", state.verdict);
  if (state.stage === "done") showEnd(state);
}

function showDrive(state) {
  const { armed, command, reason } = (drive = state);
  setText("armed", armed ? "● ARMED" : "■ DISARMED");
  document.body.className = armed ? "armed" : "";
  setText("command", `${ARROWS[command] ?? ""} ${command.toUpperCase()}`);
  element("command").className = command === "stop" ? "" : "moving";
  setText("reason", reason ?? "");
}

// As with a cue, the options come first, and the go signal changes only the frame and the heading.
function showPrompt(prompt) {
  element("prompt").hidden = !prompt;
  if (!prompt) return;
  element("prompt").className = prompt.open ? "go" : "";
  setText("prompt-heading", prompt.heading);
  const options = element("options");
  if (options.textContent !== prompt.lines.join("")) {
    options.replaceChildren(...prompt.lines.map((line) => make("div", {}, line)));
  }
}

function showEnd(state) {
  for (const id of ["practice", "finish", "imagined"]) element(id).hidden = true;
  element("done").hidden = false;
  const trips = room.trips.length ? `Trips: ${room.trips.map(describe).join("; ")}.` : "";
  showNext(`${state.outcome} ${trips}`, state.next);
}

function describe({ seconds, bumps }) {
  const time = `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
  return `${time}, ${bumps} ${bumps === 1 ? "bump" : "bumps"}`;
}

// The chair moves by the signal's time, which --speed may hurry. Each frame takes a
// little of what is due, to look smooth, and more if it has fallen behind.
let drawnAt = 0;
function animate(now) {
  let seconds = Math.max((now - drawnAt) / 1000, (due.length - 10) * SLICE_S);
  for (; seconds > SLICE_S / 2 && due.length; seconds -= SLICE_S) room.drive(due.shift(), SLICE_S);
  drawnAt = now;
  room.draw(element("room").getContext("2d"), drive.command !== "stop");
  setText("trip", `Through the door to the goal: ${describe(room)}.`);
  setText("trips", room.trips.length ? `Goals: ${room.trips.length}. Last trip: ${describe(room.trips.at(-1))}.` : "");
  if (latest?.stage !== "done") requestAnimationFrame(animate);
}

for (const [id, action] of Object.entries({ arm: "arm", stop: "stop", "cue-now": "cue", finish: "finish" })) {
  element(id).onclick = () => send(action);
}
requestAnimationFrame(animate);
follow(render, () => showDrive({ armed: false, command: "stop", reason: "mudrive is not answering" }));
