// Draws a chart as SVG.
//
// A chart has `lanes`, the `whole` range of its times, and `marks`. A mark has a `name`, by which page.css gives
// it its look, and `boxes` or `lines`. Each of these goes from the time `start` to `end`, and from the lane `from`
// to `to`. One that has a function `tip` can be pointed at. A box may also have a `colour` and `labels`,
// and a `key` by which it is known in the next view.

const LEAST_WIDTH = 1; // in pixels, so that short work can be seen
const LEAST_LABELLED = 14;
const NARROWEST_CHART = 200;

const shown = {
  chart: null,
  frame: null,
  shapes: new Map(), // by element, the box or the line that it stands for, if that has a tip
};

function pixelsOfBox(box, frame) {
  const x = frame.x(Math.max(box.start, frame.range.start));
  const width = frame.x(Math.min(box.end, frame.range.end)) - x;
  const y = frame.y(box.from);
  return { x, y, width: Math.max(width, LEAST_WIDTH), height: frame.y(box.to) - y };
}

function pathOfBox(box, frame) {
  const { x, y, width, height } = pixelsOfBox(box, frame);
  return `M${x} ${y}h${width}v${height}h${-width}z`;
}

function pathOfLine(line, frame) {
  return `M${frame.x(line.start)} ${frame.y(line.from)}L${frame.x(line.end)} ${frame.y(line.to)}`;
}

// Shapes without a tip become one path, which is drawn far sooner than an element for each.
function drawMark(plot, mark, frame) {
  const group = addShape(plot, "g", { "data-mark": mark.name });
  const pathOf = mark.boxes ? pathOfBox : pathOfLine;
  const plain = [];
  for (const shape of mark.boxes ?? mark.lines) {
    if (!frame.shows(shape.start, shape.end)) {
      continue;
    }
    if (!shape.tip) {
      plain.push(pathOf(shape, frame));
      continue;
    }
    const element = addShape(group, "path", { d: pathOf(shape, frame), class: "has-tip" });
    if (shape.colour) {
      element.setAttribute("fill", shape.colour);
    }
    shown.shapes.set(element, shape);
  }
  if (plain.length > 0) {
    addShape(group, "path", { d: plain.join("") });
  }
}

// A box gets the first of its labels for which it has room.
function drawLabels(plot, marks, frame) {
  const labels = addShape(plot, "g", { class: "labels" });
  for (const box of marks.flatMap((mark) => mark.boxes ?? [])) {
    if (!box.labels || !frame.shows(box.start, box.end)) {
      continue;
    }
    const { x, y, width, height } = pixelsOfBox(box, frame);
    if (height < TEXT_SIZE || width < LEAST_LABELLED) {
      continue;
    }
    const label = box.labels.find((text) => widthOf(text) + 3 <= width);
    if (label) {
      addShape(labels, "text", { x: x + 2, y: y + height / 2 + TEXT_SIZE / 3 }, label);
    }
  }
}

// A window that is hidden may have no width at all.
function chartWidth() {
  return Math.max(byId("chart").clientWidth, NARROWEST_CHART);
}

// Draws the same chart again, after the zoom, the legend or the window's width has changed.
function redraw() {
  const { lanes, whole, marks } = shown.chart;
  const frame = new Frame(lanes, state.zoom ?? whole, chartWidth());
  const svg = byId("drawing");
  shown.frame = frame;
  shown.shapes.clear();
  hideTip();
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${frame.width} ${frame.height}`);
  drawLanes(svg, frame);
  drawAxis(svg, frame);
  const area = { x: frame.left - 1, y: 0, width: frame.right - frame.left + 2, height: frame.height };
  addShape(addShape(svg, "clipPath", { id: "plot-area" }), "rect", area);
  const plot = addShape(svg, "g", { "clip-path": "url(#plot-area)" });
  const switchedOn = marks.filter((mark) => !state.hidden.has(mark.name));
  for (const mark of switchedOn) {
    drawMark(plot, mark, frame);
  }
  drawLabels(plot, switchedOn, frame);
  const picked = marks.find((mark) => mark.name === "picked order")?.boxes ?? [];
  const outside = picked.some((box) => !frame.shows(box.start, box.end));
  byId("outside").textContent = outside ? "Some of the picked order's work lies outside this zoom." : "";
}

function showChart(lanes, whole, marks) {
  const filled = marks.filter((mark) => (mark.boxes ?? mark.lines).length > 0);
  const end = whole.end > whole.start ? whole.end : whole.start + 1; // work may take no time at all
  shown.chart = { lanes, whole: { start: whole.start, end }, marks: filled };
  showLegend(filled);
  redraw();
}

function redrawIfResized() {
  if (shown.frame.width !== chartWidth()) {
    redraw();
  }
}
