// Which part of the time the chart shows.

const MOST_ZOOM = 1e6;

// The chart never leaves the whole plan, so that the reader cannot get lost.
function zoomTo(start, end) {
  const whole = shown.chart.whole;
  const wholeLength = whole.end - whole.start;
  const length = Math.max(end - start, wholeLength / MOST_ZOOM);
  if (length >= wholeLength) {
    state.zoom = null;
  } else {
    const inside = Math.max(whole.start, Math.min(start, whole.end - length));
    state.zoom = { start: inside, end: inside + length };
  }
  redraw();
}

// Scales the range by a factor, and then shifts it by a share of its length.
function zoomBy(factor, shift) {
  const { start, end } = shown.frame.range;
  const middle = (start + end) / 2 + shift * (end - start);
  const half = (factor * (end - start)) / 2;
  zoomTo(middle - half, middle + half);
}

function showWholePlan() {
  state.zoom = null;
  redraw();
}

function setUpZoomButtons() {
  byId("zoom-in").addEventListener("click", () => zoomBy(0.5, 0));
  byId("zoom-out").addEventListener("click", () => zoomBy(2, 0));
  byId("earlier").addEventListener("click", () => zoomBy(1, -0.5));
  byId("later").addEventListener("click", () => zoomBy(1, 0.5));
  byId("whole").addEventListener("click", showWholePlan);
}
