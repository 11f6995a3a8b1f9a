// What both pages share. Text only ever enters a page through textContent or value.
export const element = (id) => document.getElementById(id);

export function setText(id, text) {
  // Writing the same text again would make a screen reader repeat it.
  if (element(id).textContent !== text) element(id).textContent = text;
}

export function send(action, details = {}) {
  const body = JSON.stringify({ do: action, ...details });
  return fetch("action", { method: "POST", headers: { "Content-Type": "application/json" }, body })
    .catch(() => {});
}

// A hidden tab stops asking, which is how mudrive knows that nobody is looking.
export async function follow(render, lost) {
  for (;;) {
    if (!document.hidden) {
      const state = await fetch("state", { signal: AbortSignal.timeout(1000) })
        .then((answer) => answer.json())
        .catch(() => null);
      if (!state) lost();
      else if (Object.keys(state).length) render(state);
      if (state?.stage === "done") return;
    }
    await new Promise((resume) => setTimeout(resume, 30));
  }
}

export function onKeys(handlers) {
  addEventListener("keydown", (event) => {
    const handler = handlers[event.key.toLowerCase()];
    const typing = event.target.matches("input");
    if (!handler || typing || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.repeat || handler() !== false) event.preventDefault();
  });
}
