// What the pages share. Text only ever enters a page through textContent or value.
import { isSilenced, play } from "./sound.js";

const PATIENCE_MS = 1000;

export const element = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(target, text) {
  const node = typeof target === "string" ? element(target) : target;
  // Writing the same text again would make a screen reader repeat it.
  if (node.textContent !== text) node.textContent = text;
}

export function showOnly(shown, ids) {
  for (const id of ids) element(id).hidden = id !== shown;
}

// A visit lasts from when the tab is shown until it is hidden, reloaded or closed.
let visit = null;

function visitHeader() {
  const flags = [isSilenced() && "silent", document.querySelector("dialog[open]") && "asking"];
  return { "X-Visit": [visit, ...flags].filter(Boolean).join(" ") };
}

export function send(action, details = {}) {
  const body = JSON.stringify({ do: action, ...details });
  const headers = { "Content-Type": "application/json", ...(visit && visitHeader()) };
  return fetch("action", { method: "POST", headers, body, keepalive: true }).catch(() => {});
}

function leave() {
  if (visit) send("leave");
  visit = null;
}
// The first comes as a reload begins, and the second only once the new page has arrived.
for (const going of ["beforeunload", "pagehide"]) addEventListener(going, leave);
document.addEventListener("visibilitychange", () => document.hidden && leave());

// `lost` is called with what to say whenever there is no state that can be believed.
export async function follow(render, lost) {
  for (;;) {
    if (document.hidden) leave();
    else {
      visit ??= crypto.randomUUID();
      const state = await fetch("state", { headers: visitHeader(), signal: AbortSignal.timeout(PATIENCE_MS) })
        .then((answer) => answer.json())
        .catch(() => null);
      if (state?.stage === "failed") return lost(`mudrive has stopped. ${state.message}`);
      // The server can outlive a loop that hangs, and its last state would show a device moving.
      if (!state || (state.acting && 1000 * state.age_s > PATIENCE_MS)) lost("mudrive is not answering.");
      else if (Object.keys(state).length) {
        element("simulated").hidden = !state.simulated;
        render(state);
        play(state.sounds);
      }
      if (state?.stage === "done") return;
    }
    await new Promise((resume) => setTimeout(resume, 30));
  }
}

// Enter presses this button whenever it is shown, wherever the focus is.
export const pressing = (id) => () => {
  if (!element(id).offsetParent) return false;
  element(id).click();
};

// A handler that returns false leaves the key to the browser.
export function onKeys(handlers) {
  // Some browsers press the focused button as Space comes up, which would undo a stop.
  let taken = null;
  addEventListener("keyup", (event) => { if (event.key === taken) event.preventDefault(); });
  addEventListener("keydown", (event) => {
    const handler = handlers[event.key.toLowerCase()];
    const typing = event.target.matches("input[type=text]");
    const asking = document.querySelector("dialog[open]");
    taken = null;
    if (!handler || typing || asking || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!event.repeat && handler() === false) return;
    taken = event.key;
    event.preventDefault();
  });
}

// Resolves to whether the answer was `yes`. Enter and Esc both give the harmless answer.
export function ask(question, yes, no) {
  const dialog = make("dialog", { ariaLabel: "Please confirm" }, make("form", { method: "dialog" },
    make("p", {}, question),
    make("div", { className: "apart" },
      make("button", { className: "main", autofocus: true }, no),
      make("button", { value: "yes" }, yes))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((answer) => {
    dialog.onclose = () => {
      dialog.remove();
      answer(dialog.returnValue === "yes");
    };
  });
}

export const askToFinish = () =>
  ask("Finish now? What was recorded so far is saved.", "Finish", "Do not finish");

// The last screen. `steps` are pairs of a purpose and the command for it.
export function showNext(outcome, steps) {
  setText("outcome", outcome);
  element("next").replaceChildren(
    ...steps.flatMap(([purpose, command]) => [make("p", {}, purpose), make("pre", {}, command)]));
}
