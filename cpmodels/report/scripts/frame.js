// A chart's frame: where times and lanes lie, the lanes' names, and the time axis.

const TEXT_SIZE = 11; // as in page.css
const AXIS_HEIGHT = 36;
const RIGHT_MARGIN = 8;
const ROOM_FOR_A_TICK = 85;
const LANE_HEIGHTS = { least: 22, most: 48, together: 440 };
const MOST_LANES_WITH_ONE_AXIS = 14;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${TEXT_SIZE}px system-ui, sans-serif`;
const widthOf = (text) => ruler.measureText(text).width;

function shortened(text, room) {
  if (widthOf(text) <= room) {
    return text;
  }
  const letters = [...text];
  while (letters.length > 1 && widthOf(`${letters.join("")}…`) > room) {
    letters.pop();
  }
  return `${letters.join("")}…`;
}

// Lane 0 is on top, and a whole number is the middle of its lane.
class Frame {
  constructor(lanes, range, width) {
    const widestName = lanes.reduce((widest, name) => Math.max(widest, widthOf(name)), 0);
    const share = LANE_HEIGHTS.together / lanes.length;
    this.lanes = lanes;
    this.range = range;
    this.width = width;
    this.laneHeight = Math.max(LANE_HEIGHTS.least, Math.min(LANE_HEIGHTS.most, share));
    this.hasAxisOnTop = lanes.length > MOST_LANES_WITH_ONE_AXIS;
    this.left = Math.min(widestName + 12, width / 3);
    this.right = width - RIGHT_MARGIN;
    this.top = this.hasAxisOnTop ? AXIS_HEIGHT : 4;
    this.bottom = this.top + this.laneHeight * lanes.length;
    this.height = this.bottom + AXIS_HEIGHT;
  }

  x(time) {
    const { start, end } = this.range;
    return this.left + ((time - start) / (end - start)) * (this.right - this.left);
  }

  y(lane) {
    return this.top + (lane + 0.5) * this.laneHeight;
  }

  timeAt(x) {
    const { start, end } = this.range;
    return start + ((x - this.left) / (this.right - this.left)) * (end - start);
  }

  shows(start, end) {
    return Math.max(start, end) >= this.range.start && Math.min(start, end) <= this.range.end;
  }
}

function drawLanes(svg, frame) {
  const names = addShape(svg, "g", { class: "lanes" });
  frame.lanes.forEach((name, lane) => {
    const place = { x: frame.left - 6, y: frame.y(lane) + TEXT_SIZE / 3 };
    const label = addShape(names, "text", place, shortened(name, frame.left - 8));
    if (label.textContent !== name) {
      addShape(label, "title", {}, name);
    }
  });
}

function drawAxis(svg, frame) {
  const axis = addShape(svg, "g", { class: "axis" });
  const most = Math.max(2, (frame.right - frame.left) / ROOM_FOR_A_TICK);
  const sides = frame.hasAxisOnTop ? [0, frame.bottom] : [frame.bottom];
  for (const tick of ticksOf(frame.range, most)) {
    const x = frame.x(tick.time);
    addShape(axis, "line", { x1: x, x2: x, y1: frame.top, y2: frame.bottom + 3 });
    tick.lines.forEach((text, line) => {
      const inside = Math.min(x, frame.width - widthOf(text) / 2);
      for (const side of sides) {
        addShape(axis, "text", { x: inside, y: side + 15 * (line + 1) }, text);
      }
    });
  }
  if (!hasDates) {
    addShape(axis, "text", { x: (frame.left + frame.right) / 2, y: frame.bottom + 31 }, data.axis);
  }
}
