import { showCount, showCue } from "./cue.js";
import { showElectrodes } from "./electrodes.js";
import { ask, askToFinish, element, follow, onKeys, pressing, send, setText, showNext, showOnly } from "./link.js";

let latest = { stage: "" };
let renamed = Promise.resolve();

function render(state) {
  const { stage } = state;
  const changed = stage !== latest.stage;
  const checking = stage === "setup" || stage === "paused";
  latest = state;
  showOnly(stage, ["setup", "paused", "running", "done"]);
  element("check").hidden = !checking;
  element("finish").hidden = stage === "done" || stage === "setup";
  setText("message", state.message);
  setText("cause", state.cause);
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
  setText("break", state.heading);
  setText("countdown", state.countdown);
  element("cap").hidden = state.lost;
  element("stay").hidden = state.break_s === null;
  element("naming").hidden = !setup || !state.may_rename;
  element("measure").hidden = element("ohms").hidden = !state.has_impedance;
  element("measure").disabled = state.measuring || state.lost;
  element("go").disabled = !state.may_go;
  showElectrodes(state, setup && state.may_rename, rename);
}

// One after another, so that mudrive ends up with what was typed last.
function rename(row, name) {
  renamed = renamed.then(() => send("rename", { row, name }));
}

async function start() {
  await renamed;
  const isNamed = (row) => element("electrodes").rows[row].querySelector("input").value.trim();
  const bad = latest.electrodes.filter(({ state = "good" }, row) => state !== "good" && isNamed(row));
  const question = `The signal is bad at ${bad.map(({ name }) => name).join(", ")}. ` +
    "A model trained on it may be useless. Mend it, or clear its name to leave it out.";
  if (!bad.length) send("start");
  else if (await ask(question, "Start anyway", "Go back")) send("start", { anyway: true });
}

const underWay = () => latest.stage === "running" || latest.stage === "paused";

// mudrive holds the cues for as long as a question is open.
async function finish() {
  if (await askToFinish()) send("finish");
}

element("go").onclick = () => (latest.stage === "setup" ? start() : send("resume"));
element("pause").onclick = element("stay").onclick = () => send("pause");
element("measure").onclick = () => send("impedance");
element("finish").onclick = finish;
// In a name's box, Enter only ends the typing.
element("electrodes").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  element("go").focus();
};
onKeys({
  enter: pressing("go"),
  " ": () => (latest.stage === "running" || !element("stay").hidden) && underWay() && send("pause"),
  escape: () => underWay() && finish(),
  q: () => underWay() && finish(),
});
follow(render, (words) => {
  for (const id of ["running", "check", "finish"]) element(id).hidden = true;
  setText("message", `${words} What was recorded so far is saved.`);
  setText("cause", "");
});
