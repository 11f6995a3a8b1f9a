// Two rooms with a door between them, and a wheelchair seen from above. Lengths are in pixels.
const WIDTH = 900;
const HEIGHT = 600;
const WALL = 14;
const DOOR = { x: 450, top: 110, bottom: 290 };
// Each wall is x, y, width and height.
const WALLS = [
  [0, 0, WIDTH, WALL], [0, HEIGHT - WALL, WIDTH, WALL], [0, 0, WALL, HEIGHT], [WIDTH - WALL, 0, WALL, HEIGHT],
  [DOOR.x - WALL / 2, 0, WALL, DOOR.top], [DOOR.x - WALL / 2, DOOR.bottom, WALL, HEIGHT - DOOR.bottom],
];
const GOALS = [[690, 400], [210, 440]];
const GOAL_RADIUS = 70;
const CHAIR_RADIUS = 40;
// Pixels a second ahead, and radians a second clockwise: two steps of 2 s make a right angle.
const MOTIONS = { forward: [60, 0], back: [-40, 0], left: [0, -Math.PI / 8], right: [0, Math.PI / 8] };

export class Room {
  chair = { x: 210, y: 440, heading: -Math.PI / 2 };
  trail = [];
  trips = [];
  seconds = 0;
  bumps = 0;
  touching = false;

  get goal() {
    return GOALS[this.trips.length % GOALS.length];
  }

  // Pushing on against a wall is one bump, until the chair has got clear of it.
  drive(motion, seconds) {
    const [speed, turn] = Object.hasOwn(MOTIONS, motion) ? MOTIONS[motion] : [0, 0];
    const { chair } = this;
    this.seconds += seconds;
    chair.heading += turn * seconds;
    if (!speed) return;
    const x = chair.x + Math.cos(chair.heading) * speed * seconds;
    const y = chair.y + Math.sin(chair.heading) * speed * seconds;
    if (clearance(x, y) < 0) {
      this.bumps += !this.touching;
      this.touching = true;
      return;
    }
    this.touching &&= clearance(x, y) < 8;
    Object.assign(chair, { x, y });
    if (this.trail.push([x, y]) > 3000) this.trail.shift();
    if (Math.hypot(x - this.goal[0], y - this.goal[1]) < GOAL_RADIUS) {
      this.trips.push({ seconds: this.seconds, bumps: this.bumps });
      Object.assign(this, { seconds: 0, bumps: 0, trail: [] });
    }
  }

  draw(pen, moving) {
    const box = (colour, ...place) => { pen.fillStyle = colour; pen.fillRect(...place); };
    const stroke = (colour, width, path) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width });
      pen.beginPath();
      path();
      pen.stroke();
    };
    pen.resetTransform();
    box("#1b222b", 0, 0, WIDTH, HEIGHT);
    for (const wall of WALLS) box("#b9c2cc", ...wall);
    Object.assign(pen, { font: "26px system-ui", textAlign: "center", textBaseline: "middle" });
    pen.fillText("door", DOOR.x, (DOOR.top + DOOR.bottom) / 2);
    pen.fillText("goal", ...this.goal);
    stroke("#ffd84d", 8, () => pen.arc(...this.goal, GOAL_RADIUS, 0, 2 * Math.PI));
    stroke("#4c5a6b", 5, () => this.trail.forEach((point) => pen.lineTo(...point)));
    pen.translate(this.chair.x, this.chair.y);
    if (this.touching) stroke("#ff8a80", 6, () => pen.arc(0, 0, CHAIR_RADIUS + 6, 0, 2 * Math.PI));
    pen.rotate(this.chair.heading);
    box(moving ? "#5dfc8d" : "#b9c2cc", -24, -21, 56, 42);
    for (const side of [-32, 23]) box("#fff", -28, side, 44, 9);
    stroke("#000", 6, () => [[0, -13], [17, 0], [0, 13]].forEach((point) => pen.lineTo(...point)));
  }
}

function clearance(x, y) {
  const beyond = (at, start, size) => Math.max(start - at, 0, at - start - size);
  const distances = WALLS.map(([left, top, width, height]) =>
    Math.hypot(beyond(x, left, width), beyond(y, top, height)));
  return Math.min(...distances) - CHAIR_RADIUS;
}
