import { showBars } from "./bars.js";
import { showCount, showCue } from "./cue.js";
import { showElectrodes } from "./electrodes.js";
import { askToFinish, element, follow, make, onKeys, pressing, send, setText, showNext, showOnly } from "./link.js";

const SCREENS = ["paused", "running", "done"];
let stage = "";

function render(state) {
  if (!stage) {
    const keys = Object.entries(state.keys).filter(([, action]) => action !== "cue");
    const plain = Object.fromEntries(keys.map(([key, action]) => [key, () => send(action)]));
    onKeys({ ...plain, enter: pressing("go"), escape: finish, q: finish });
  }
  const changed = stage !== state.stage;
  stage = state.stage;
  showOnly(stage, SCREENS);
  element("finish").hidden = stage === "done";
  document.body.className = state.armed && state.device ? "armed" : "";
  setText("message", state.message);
  setText("cause", state.cause);
  setText("device", state.device);
  element("device").className = state.acting ? "moving" : "";
  if (stage === "paused") showPause(state, changed);
  if (stage === "running") showTrial(state);
  if (stage === "done") showEnd(state);
}

function showPause(state, changed) {
  setText("go-label", state.begun ? "Go on" : "Start");
  setText("title", state.heading);
  setText("plan", state.plan);
  showElectrodes(state, false);
  element("cap").hidden = state.lost;
  if (changed) element("go").focus({ preventScroll: true });
}

function showTrial(state) {
  showCue(state.phase, state.title, state.result);
  showBars(element("feedback"), [{ label: "Imagery", value: state.level, marks: [[1, "clear"]] }]);
  showCount(state.trial, state.trials);
  setText("tally", state.tally);
}

function showEnd({ outcome, advice, next }) {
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
follow(render, (words) => {
  showOnly(null, SCREENS);
  document.body.className = "";
  element("finish").hidden = true;
  for (const id of ["device", "cause"]) setText(id, "");
  setText("message", `${words} Any device stops by itself. What was recorded so far is saved.`);
});
