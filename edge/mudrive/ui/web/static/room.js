// Draws the room and the chair as mudrive describes them. Lengths are in metres.
const LETTER_PX = 23;
// A sign has two lines, and fits between its neighbours.
const SIGN_WIDTH_PX = 136;
const SIGN_LETTERS = 16;

export function drawRoom(canvas, { room, signs, places, goal, trail, chair, acting }, pose) {
  const pen = canvas.getContext("2d");
  const scale = Math.min(canvas.width / room.width, canvas.height / room.height);
  const box = (colour, ...place) => { pen.fillStyle = colour; pen.fillRect(...place); };
  const stroke = (colour, width, path) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    path();
    pen.stroke();
  };
  const through = (points) => () => points.forEach((point) => pen.lineTo(...point));
  const circle = (x, y, radius) => () => pen.arc(x, y, radius, 0, 2 * Math.PI);

  pen.resetTransform();
  box("#1b222b", 0, 0, canvas.width, canvas.height);
  Object.assign(pen, { fillStyle: "#b9c2cc", font: `${LETTER_PX}px system-ui`, textAlign: "center", textBaseline: "middle" });
  for (const [name, x, y] of signs) {
    signLines(name, pen).forEach((line, index, { length }) => {
      pen.fillText(line, x * scale, y * scale + (index - (length - 1) / 2) * LETTER_PX, SIGN_WIDTH_PX);
    });
  }
  pen.scale(scale, scale);
  for (const wall of room.walls) box("#b9c2cc", ...wall);
  for (const [, x, y] of places) stroke("#7cc4ff", 0.03, circle(x, y, room.goal_radius));
  if (goal) stroke("#ffd84d", 0.08, circle(goal[1], goal[2], room.goal_radius));
  stroke("#4c5a6b", 0.05, through(trail));

  pen.translate(pose.x, pose.y);
  pen.rotate(pose.heading);
  pen.scale(room.chair_radius, room.chair_radius);
  if (chair.touching) stroke("#ff8a80", 0.15, circle(0, 0, 1.15));
  box(acting ? "#5dfc8d" : "#b9c2cc", -0.6, -0.52, 1.4, 1.04);
  for (const side of [-0.8, 0.58]) box("#fff", -0.7, side, 1.1, 0.22);
  stroke("#000", 0.15, through([[0, -0.32], [0.42, 0], [0, 0.32]]));
}

// A name that is too wide breaks at the space nearest its middle, or at its middle if it must.
function signLines(name, pen) {
  if (pen.measureText(name).width <= SIGN_WIDTH_PX) return [name];
  const letters = [...name];
  const middle = Math.ceil(letters.length / 2);
  const [space] = [...letters.keys()].filter((at) => letters[at] === " " && at <= SIGN_LETTERS)
    .sort((one, other) => Math.abs(one - middle) - Math.abs(other - middle));
  if (space === undefined && letters.length <= SIGN_LETTERS) return [name];
  const at = Math.min(space ?? middle, SIGN_LETTERS);
  const rest = letters.slice(at);
  const second = rest.length > SIGN_LETTERS ? [...rest.slice(0, SIGN_LETTERS - 1), "…"] : rest;
  return [letters.slice(0, at), second].map((line) => line.join("").trim());
}
