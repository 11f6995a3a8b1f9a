import { showBars } from "./bars.js";
import { showCount, showCue } from "./cue.js";
import { showElectrodes } from "./electrodes.js";
import { askToFinish, element, follow, make, onKeys, send, setText, showNext, showOnly } from "./link.js";

const SCREENS = ["paused", "running", "done"];
let stage = "";

function render(state) {
  if (!stage) {
    const keys = Object.entries(state.keys).filter(([, action]) => action !== "cue");
    onKeys({ ...Object.fromEntries(keys.map(([key, action]) => [key, () => send(action)])), escape: finish, q: finish });
  }
  const changed = stage !== state.stage;
  stage = state.stage;
  showOnly(stage, SCREENS);
  document.body.className = state.armed && state.device ? "armed" : "";
  setText("message", state.message);
  setText("device", state.device);
  element("device").className = state.acting ? "moving" : "";
  if (stage === "paused") showPause(state, changed);
  if (stage === "running") showTrial(state);
  if (stage === "done") showEnd(state);
}

function showPause(state, changed) {
  setText("go-label", state.begun ? "Go on" : "Start");
  setText("title", state.begun ? `Paused: ${state.reason}` : "Check the electrodes");
  setText("plan", state.plan);
  showElectrodes(state, false);
  element("cap").hidden = Boolean(state.message); // while paused, it means that the board is lost
  if (changed) element("go").focus({ preventScroll: true });
}

function showTrial(state) {
  showCue(state.phase, state.title, state.result);
  showBars(element("feedback"), [{ label: "Imagery", value: state.level, marks: [[1, "clear"]] }]);
  showCount(state.trial, state.trials);
  setText("tally", state.tally);
}

function showEnd({ outcome, advice, next }) {
  element("finish").hidden = true;
  element("advice").replaceChildren(...advice.map((line) => make("li", {}, line)));
  showNext(outcome, next);
}

// The device stops before the question is asked, and only Go on arms it again.
async function finish() {
  if (stage === "done") return;
  send("disarm");
  if (await askToFinish()) send("finish");
}

element("go").onclick = () => send("arm");
element("stop").onclick = () => send("stop");
element("finish").onclick = finish;
follow(render, () => {
  showOnly(null, SCREENS);
  setText("message", "mudrive is not answering, so any device has stopped. What was recorded so far is saved.");
});
