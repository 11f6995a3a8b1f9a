import { showCount, showCue } from "./cue.js";
import { showElectrodes, typedNames } from "./electrodes.js";
import { ask, askToFinish, element, follow, onKeys, send, setText, showNext, showOnly } from "./link.js";

let latest = { stage: "" };

function render(state) {
  const { stage } = state;
  const changed = stage !== latest.stage;
  const checking = stage === "setup" || stage === "paused";
  latest = state;
  showOnly(stage, ["setup", "paused", "running", "done"]);
  element("check").hidden = !checking;
  element("finish").hidden = stage === "done" || stage === "setup";
  setText("message", state.message);
  if (checking) showCheck(state);
  if (changed && checking) element("go").focus({ preventScroll: true });
  showCue(state.phase, state.title, state.detail);
  showCount(state.trial, state.trials);
  if (stage === "done") showNext(state.outcome, state.next);
}

function showCheck(state) {
  const setup = state.stage === "setup";
  setText("go-label", setup ? "Start" : "Go on");
  setText("plan", state.plan);
  const when = state.lost ? "when the board is back" : `in ${state.break_s} s`;
  setText("countdown", state.break_s === null ? "It waits for you." : `It goes on by itself ${when}.`);
  element("cap").hidden = state.lost;
  element("stay").hidden = state.break_s === null;
  element("naming").hidden = !setup || !state.may_rename;
  element("measure").hidden = element("ohms").hidden = !state.has_impedance;
  element("measure").disabled = element("go").disabled = state.measuring || state.lost;
  showElectrodes(state, setup && state.may_rename, () => send("rename", { names: typedNames() }));
}

async function start() {
  const names = typedNames();
  const bad = names.filter((name, index) => name.trim() && (latest.electrodes[index]?.state ?? "good") !== "good");
  const question = `The signal is bad at ${bad.join(", ")}. A model trained on it may be useless. ` +
    "Mend it, or clear its name to leave it out.";
  if (!bad.length) send("start", { names });
  else if (await ask(question, "Start anyway", "Go back")) send("start", { names, anyway: true });
}

const underWay = () => latest.stage === "running" || latest.stage === "paused";

async function finish() {
  const wasRunning = latest.stage === "running";
  send("pause");
  if (await askToFinish()) send("finish");
  else if (wasRunning) send("resume");
}

element("check").onsubmit = (event) => {
  event.preventDefault();
  if (latest.stage === "setup") start();
  else send("resume");
};
element("pause").onclick = element("stay").onclick = () => send("pause");
element("measure").onclick = () => send("impedance");
element("finish").onclick = finish;
onKeys({
  " ": () => (latest.stage === "running" || !element("stay").hidden) && underWay() && send("pause"),
  escape: () => underWay() && finish(),
});
follow(render, () => {
  element("running").hidden = true;
  setText("message", "mudrive is not answering. What was recorded so far is saved.");
});
