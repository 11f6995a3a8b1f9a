// The electrodes three ways: on a head, as traces in a table, and as spectra.
import { element, make, setText } from "./link.js";

const GOOD = "#7cc4ff";
const BAD = "#ffd84d";
const TRACE_UV = 100;
const DECADES = [-2, 3];
const TYPING_MS = 1000;
let rows = [];

export function showElectrodes({ names, inputs, electrodes, hertz, impedances = [] }, editable, onRename) {
  if (!rows.length) rows = names.map((_, index) => buildRow(index, inputs?.[index] ?? index + 1, onRename));
  rows.forEach((row, index) => {
    row.input.disabled = !editable;
    // The names are mudrive's, and another tab may have changed them.
    const typing = editable && performance.now() - row.typedAt < TYPING_MS;
    if (!typing && row.input.value !== names[index]) row.input.value = names[index];
    setText(row.impedance, impedances[index] ?? "");
  });
  electrodes.forEach((electrode, index) => {
    const { name, state, rms, trace } = electrode;
    drawTrace(rows[index].canvas, trace);
    setText(rows[index].quality, name ? `${mark(electrode)} ${state}, ${rms} µV` : "left out");
    rows[index].quality.className = !name ? "dim" : state === "good" ? "good" : "bad";
  });
  const used = electrodes.filter(({ name }) => name);
  drawHead(used);
  drawSpectra(used, hertz);
  showRemedies(used);
}

const mark = ({ state }) => (state === "good" ? "✓" : "✗");

function buildRow(index, number, onRename) {
  const row = element("electrodes").insertRow();
  const ariaLabel = `Name of input ${number}`;
  const input = make("input", { type: "text", maxLength: 16, ariaLabel });
  input.oninput = () => {
    rows[index].typedAt = performance.now();
    onRename(index, input.value);
  };
  const canvas = make("canvas", { width: 400, height: 40 });
  for (const content of [String(number), input, canvas]) row.insertCell().append(content);
  return { input, canvas, typedAt: -Infinity, quality: row.insertCell(), impedance: row.insertCell() };
}

function showRemedies(used) {
  const advice = new Map();
  for (const { name, remedy } of used.filter(({ state }) => state !== "good")) {
    advice.set(remedy, [...(advice.get(remedy) ?? []), name]);
  }
  const lines = [...advice].map(([remedy, names]) => `✗ ${names.join(", ")}: ${remedy}`);
  const fine = used.length ? "✓ Every electrode is good." : "Listening to the electrodes.";
  setText("remedies", lines.join("\n") || fine);
  element("remedies").className = lines.length ? "bad" : "good";
}

function cleared(canvas) {
  const pen = canvas.getContext("2d");
  pen.reset();
  return Object.assign(pen, { font: "22px system-ui", textAlign: "center", textBaseline: "middle" });
}

function line(pen, strokeStyle, points, dashes = []) {
  Object.assign(pen, { strokeStyle, lineWidth: 2 }).setLineDash(dashes);
  pen.beginPath();
  points.forEach((point) => pen.lineTo(...point));
  pen.stroke();
}

function drawTrace(canvas, trace) {
  line(cleared(canvas), GOOD, trace.map((microvolts, index) => [
    (index / trace.length) * canvas.width,
    ((1 - Math.max(-1, Math.min(1, microvolts / TRACE_UV))) * canvas.height) / 2,
  ]));
}

// Seen from above, nose up. A good electrode is a ring, and a bad one a filled square.
function drawHead(used) {
  const canvas = element("head");
  const pen = cleared(canvas);
  const radius = canvas.width * 0.42;
  const ring = (x, y, size) => { pen.beginPath(); pen.arc(x, y, size, 0, 2 * Math.PI); pen.stroke(); };
  pen.translate(canvas.width / 2, canvas.height / 2 + 10);
  line(pen, "#b9c2cc", [[-24, 2 - radius], [0, -radius - 28], [24, 2 - radius]]);
  ring(0, 0, radius);
  pen.fillStyle = "#b9c2cc";
  for (const [side, ear, lead] of [[-1, "L", "REF"], [1, "R", "BIAS"]]) {
    ring(side * (radius + 22), 0, 22);
    pen.fillText(ear, side * (radius + 22), 0);
    pen.fillText(lead, side * (radius + 24), 44);
  }
  for (const electrode of used.filter(({ position }) => position)) {
    // The sites that people use lie within 0.85 of the ear line.
    const [x, y] = [electrode.position[0], -electrode.position[1]].map((at) => (at * radius) / 0.9);
    const good = electrode.state === "good";
    Object.assign(pen, { strokeStyle: "#5dfc8d", fillStyle: BAD });
    if (good) ring(x, y, 29);
    else pen.fillRect(x - 28, y - 28, 56, 56);
    pen.fillStyle = good ? "#fff" : "#000";
    pen.fillText(electrode.name, x, y - 5, 50);
    pen.fillText(mark(electrode), x, y + 16);
  }
  const unplaced = used.filter(({ position }) => !position).map(({ name }) => name);
  setText("unplaced", unplaced.length ? `Not on the map: ${unplaced.join(", ")}.` : "");
}

// A bad electrode's line is dashed.
function drawSpectra(used, hertz) {
  const canvas = element("spectrum");
  const pen = cleared(canvas);
  if (!used.length) return;
  const [left, bottom] = [70, canvas.height - 34];
  const x = (frequency) => left + (frequency / hertz.at(-1)) * (canvas.width - left - 20);
  const y = (decade) => bottom - ((Math.max(DECADES[0], Math.min(DECADES[1], decade)) - DECADES[0])
    / (DECADES[1] - DECADES[0])) * (bottom - 14);
  pen.fillStyle = "#1b222b";
  pen.fillRect(x(8), 0, x(30) - x(8), bottom);
  pen.fillStyle = "#b9c2cc";
  pen.fillText("mu and beta", x(19), 16);
  for (let tick = 0; tick <= hertz.at(-1); tick += 10) pen.fillText(tick, x(tick), bottom + 20);
  for (let decade = DECADES[0]; decade <= DECADES[1]; decade++) pen.fillText(10 ** decade, 32, y(decade));
  for (const { state, spectrum } of used) {
    const points = spectrum.map((decade, index) => [x(hertz[index]), y(decade)]);
    line(pen, state === "good" ? GOOD : BAD, points, state === "good" ? [] : [8, 6]);
  }
}
