// What a mouse or a finger does in the chart: point at a shape, click on it, or drag to zoom.

const LEAST_DRAG = 6; // in pixels; less is a click
const TIP_OFFSET = 14;

let press = null; // where the button went down, and on which shape
let clicked = null; // the shape on which it has just come up again
let tipShownAt = 0; // how far the page was scrolled then

function hideTip() {
  byId("tip").hidden = true;
}

function showTip(shape, event) {
  const tip = byId("tip");
  const [heading, ...lines] = shape.tip();
  tip.replaceChildren();
  addElement(tip, "b", heading);
  for (const line of lines) {
    addElement(tip, "div", line);
  }
  tip.hidden = false;
  tipShownAt = window.scrollY;
  const page = document.documentElement;
  const left = Math.min(event.clientX + TIP_OFFSET, page.clientWidth - tip.offsetWidth);
  let top = event.clientY + TIP_OFFSET;
  if (top + tip.offsetHeight > page.clientHeight) {
    top = event.clientY - TIP_OFFSET - tip.offsetHeight;
  }
  tip.style.translate = `${Math.max(0, left)}px ${top}px`;
}

function xOf(event) {
  const x = event.clientX - byId("chart").getBoundingClientRect().left;
  return Math.max(shown.frame.left, Math.min(shown.frame.right, x));
}

function isDragging(event) {
  return press !== null && Math.abs(xOf(event) - press.x) >= LEAST_DRAG;
}

function onPress(event) {
  if (event.button === 0) {
    press = { x: xOf(event), shape: shown.shapes.get(event.target) };
  }
}

function onMove(event) {
  const band = byId("band");
  const shape = shown.shapes.get(event.target);
  band.hidden = !isDragging(event);
  if (isDragging(event)) {
    band.style.left = `${Math.min(press.x, xOf(event))}px`;
    band.style.width = `${Math.abs(press.x - xOf(event))}px`;
    hideTip();
  } else if (shape) {
    showTip(shape, event);
  } else {
    hideTip();
  }
}

function endPress() {
  press = null;
  byId("band").hidden = true;
}

function onRelease(event) {
  clicked = null;
  if (isDragging(event)) {
    const left = Math.min(press.x, xOf(event));
    const right = Math.max(press.x, xOf(event));
    zoomTo(shown.frame.timeAt(left), shown.frame.timeAt(right));
  } else {
    clicked = press?.shape;
  }
  endPress();
}

// The caption and the legend above the chart may grow, and must not push it from under the finger.
function keepingTheChartInPlace(change) {
  const top = byId("chart").getBoundingClientRect().top;
  change();
  window.scrollBy(0, byId("chart").getBoundingClientRect().top - top);
}

// A finger cannot hover, so a click shows the tip too: that of the same work in the view which the click brings.
function onClick(event) {
  const shape = clicked;
  clicked = null;
  if (!shape) {
    return;
  }
  keepingTheChartInPlace(() => shape.onClick?.());
  const redrawn = [...shown.shapes.values()].find((other) => other.key && other.key === shape.key);
  showTip(redrawn ?? shape, event);
}

// Only the reader's own scrolling hides the tip.
function onScroll() {
  if (window.scrollY !== tipShownAt) {
    hideTip();
  }
}

// A drag may end outside the chart, so the whole document listens.
function setUpPointer() {
  byId("chart").addEventListener("pointerdown", onPress);
  byId("chart").addEventListener("click", onClick);
  byId("chart").addEventListener("dblclick", showWholePlan);
  document.addEventListener("pointermove", onMove);
  document.addEventListener("pointerup", onRelease);
  document.addEventListener("pointercancel", endPress);
  document.addEventListener("scroll", onScroll);
}
