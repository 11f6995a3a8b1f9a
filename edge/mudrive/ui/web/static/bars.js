// Bars of evidence. Each has a label, a value from 0 to 1, and marks: pairs of a value and a word.
import { make, setText } from "./link.js";

export function showBars(parent, bars) {
  const layout = JSON.stringify(bars.map(({ label, marks }) => [label, marks]));
  if (parent.dataset.layout !== layout) {
    parent.dataset.layout = layout;
    parent.replaceChildren(...bars.map(build));
  }
  bars.forEach(({ value }, index) => {
    parent.children[index].querySelector("progress").value = value;
    setText(parent.children[index].querySelector(".figure"), `${Math.round(100 * value)}%`);
  });
}

// The first mark's word stands to the right of its line if there is room, and the others' to the left.
function build({ label, marks }) {
  const lines = marks.map(([at, word], index) => {
    const line = make("span", { className: index || at > 0.8 ? "mark before" : "mark" }, make("span", {}, word));
    line.style.left = `${100 * at}%`;
    return line;
  });
  return make("label", { className: "bar" },
    make("span", { className: "figure", ariaHidden: true }), make("span", { className: "name" }, label),
    make("span", { className: "track" }, make("progress"), ...lines));
}
