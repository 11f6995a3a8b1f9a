import { element, follow, onKeys, send, setText } from "./link.js";

// Pixels a second ahead, and radians a second clockwise.
const MOTIONS = { forward: [60, 0], back: [-40, 0], left: [0, -0.45], right: [0, 0.45] };
const GOALS = [[450, 200], [740, 330], [450, 560], [160, 330]];
const MARGIN = 50;
const room = element("room");
const chair = { x: 450, y: 560, heading: -Math.PI / 2 };
const trail = [];
let latest = { command: "stop" };
let bars = [];
let goals = 0;
let cuedAt = -Infinity;

function render(state) {
  latest = state;
  if (!bars.length) {
    bars = state.classes.map((name) => {
      const motion = Object.hasOwn(state.motions, name) ? state.motions[name] : "stop";
      const label = Object.assign(document.createElement("label"), { textContent: `${name} → ${motion}` });
      element("bars").append(label);
      return label.appendChild(document.createElement("progress"));
    });
  }
  state.classes.forEach((name, index) => { bars[index].value = state.probabilities?.[name] ?? 0; });
  showCommand(state.command, state.reason ?? `imagined ${state.intent}`);
  element("simulated").hidden = !state.imagined;
  element("cue-now").hidden = !state.cued;
  setText("verdict", state.verdict);
  if (state.t - cuedAt < state.window[1]) setText("prompt", "Imagine now");
  else setText("prompt", state.imagined ? `Subject imagines: ${state.imagined}` : "");
}

function showCommand(command, reason) {
  setText("command", command.toUpperCase());
  setText("reason", reason);
  element("command").className = command === "stop" ? "" : "moving";
}

function move(seconds) {
  const [speed, turn] = MOTIONS[latest.command] ?? [0, 0];
  const inside = (value, size) => Math.max(MARGIN, Math.min(size - MARGIN, value));
  chair.heading += turn * seconds;
  chair.x = inside(chair.x + Math.cos(chair.heading) * speed * seconds, room.width);
  chair.y = inside(chair.y + Math.sin(chair.heading) * speed * seconds, room.height);
  if (speed && trail.push([chair.x, chair.y]) > 3000) trail.shift();
  const [x, y] = GOALS[goals % GOALS.length];
  if (Math.hypot(chair.x - x, chair.y - y) < 60) setText("goals", String(++goals));
}

function draw() {
  const pen = room.getContext("2d");
  const box = (colour, ...place) => { pen.fillStyle = colour; pen.fillRect(...place); };
  const stroke = (colour, width, path) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    path();
    pen.stroke();
  };
  pen.resetTransform();
  box("#1b222b", 0, 0, room.width, room.height);
  stroke("#ffd84d", 10, () => pen.arc(...GOALS[goals % GOALS.length], 45, 0, 2 * Math.PI));
  stroke("#4c5a6b", 5, () => trail.forEach((point) => pen.lineTo(...point)));
  pen.translate(chair.x, chair.y);
  pen.rotate(chair.heading);
  box(latest.command === "stop" ? "#b9c2cc" : "#5dfc8d", -28, -24, 60, 48);
  for (const side of [-38, 27]) box("#fff", -36, side, 52, 11);
  stroke("#000", 6, () => [[0, -14], [18, 0], [0, 14]].forEach((point) => pen.lineTo(...point)));
}

let drawnAt = 0;
function animate(now) {
  move(Math.min((now - drawnAt) / 1000, 0.1));
  drawnAt = now;
  draw();
  requestAnimationFrame(animate);
}

function cue() {
  if (latest.cued) cuedAt = latest.t;
  send("cue");
}

element("arm").onclick = () => send("arm");
element("stop").onclick = () => send("stop");
element("cue-now").onclick = cue;
element("finish").onclick = () => send("finish");
onKeys({
  a: () => send("arm"),
  d: () => send("disarm"),
  " ": () => send("stop"),
  escape: () => send("stop"),
  c: cue,
  q: () => send("finish"),
});
requestAnimationFrame(animate);
follow(render, () => {
  latest = { command: "stop" };
  showCommand("stop", "mudrive is not answering");
});
