// Draws the room and the chair as mudrive describes them. Lengths are in metres.
const LETTER_PX = 26;

export function drawRoom(canvas, { room, goal, trail, chair, acting }, pose) {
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
  for (const [name, x, y] of [...room.signs, goal]) pen.fillText(name, x * scale, y * scale);
  pen.scale(scale, scale);
  for (const wall of room.walls) box("#b9c2cc", ...wall);
  stroke("#ffd84d", 0.08, circle(goal[1], goal[2], room.goal_radius));
  stroke("#4c5a6b", 0.05, through(trail));

  pen.translate(pose.x, pose.y);
  pen.rotate(pose.heading);
  pen.scale(room.chair_radius, room.chair_radius);
  if (chair.touching) stroke("#ff8a80", 0.15, circle(0, 0, 1.15));
  box(acting ? "#5dfc8d" : "#b9c2cc", -0.6, -0.52, 1.4, 1.04);
  for (const side of [-0.8, 0.58]) box("#fff", -0.7, side, 1.1, 0.22);
  stroke("#000", 0.15, through([[0, -0.32], [0.42, 0], [0, 0.32]]));
}
