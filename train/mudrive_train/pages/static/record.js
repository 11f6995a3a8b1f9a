import { element, follow, onKeys, send, setText } from "./link.js";

const SYMBOLS = { left: "◀", right: "▶", hands: "◀ ▶", feet: "▼", tongue: "▲", rest: "+" };
let stage = "";
let rows = [];

function buildRows(names) {
  rows = names.map((name, index) => {
    const row = element("electrodes").insertRow();
    const input = Object.assign(document.createElement("input"), { value: name, maxLength: 16 });
    const canvas = Object.assign(document.createElement("canvas"), { width: 800, height: 60 });
    input.setAttribute("aria-label", `Name of input ${index + 1}`);
    row.insertCell().textContent = index + 1;
    row.insertCell().append(input);
    row.insertCell().append(canvas);
    return { input, canvas, quality: row.insertCell() };
  });
}

function drawTrace(canvas, trace) {
  const pen = canvas.getContext("2d");
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { strokeStyle: "#7cc4ff", lineWidth: 1.5 });
  pen.beginPath();
  trace.forEach((microvolts, index) => {
    const height = Math.max(-1, Math.min(1, microvolts / 100));
    pen.lineTo((index / trace.length) * canvas.width, ((1 - height) * canvas.height) / 2);
  });
  pen.stroke();
}

function showElectrodes(state) {
  if (!rows.length) buildRows(state.names);
  state.electrodes.forEach(({ state: quality, rms, remedy, trace }, index) => {
    drawTrace(rows[index].canvas, trace);
    rows[index].quality.textContent = `${quality}, ${rms} µV. ${remedy}`;
    rows[index].quality.className = quality;
    rows[index].input.disabled = state.stage !== "setup";
  });
}

function showCue(state) {
  const task = state.task ?? "rest";
  element("cue").className = state.task ? "task" : "";
  setText("symbol", Object.hasOwn(SYMBOLS, task) ? SYMBOLS[task] : "●");
  setText("word", task.toUpperCase());
  setText("count", `Trial ${state.trial} of ${state.trials}`);
  Object.assign(element("progress"), { max: state.trials, value: state.trial });
}

function render(state) {
  const changed = stage !== state.stage;
  stage = state.stage;
  const checking = stage === "setup" || stage === "paused";
  for (const id of ["setup", "paused", "running", "done"]) element(id).hidden = stage !== id;
  element("check").hidden = !checking;
  element("finish").hidden = stage === "done" || stage === "setup";
  element("simulated").hidden = !state.simulated;
  element("next").hidden = !state.next;
  setText("message", state.message);
  setText("plan", `Then come ${state.trials} cues (${state.tasks.join(", ")}) in about ` +
    `${Math.max(state.minutes, 1)} min. While one shows, keep still and imagine how that movement feels.`);
  setText("go-label", stage === "setup" ? "Start" : "Go on");
  setText("outcome", state.next ? `Saved ${state.trial} trials. To train on them, run:` : "Ended with no trials.");
  setText("next", state.next);
  showElectrodes(state);
  showCue(state);
  if (changed && checking) element("go").focus({ preventScroll: true });
}

element("check").onsubmit = (event) => {
  event.preventDefault();
  send(stage === "setup" ? "start" : "resume", { names: rows.map((row) => row.input.value) });
};
element("pause").onclick = () => send("pause");
element("finish").onclick = () => send("finish");
onKeys({
  " ": () => stage === "running" && send("pause"),
  escape: () => stage !== "setup" && send("finish"),
});
follow(render, () => {
  element("running").hidden = true;
  setText("message", "mudrive is not answering. What was recorded so far is saved.");
});
