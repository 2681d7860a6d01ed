// A shop's page: the views, the search, and picking an order.

const VIEWS = ["planned", "late", "moved"];
let orderRows = [];

function captionOfView() {
  if (state.view === "late") {
    return currentCase().text;
  }
  if (state.view === "moved") {
    return "The work that has moved since the last plan, or is new, is in colour.";
  }
  if (state.order !== null) {
    return `${data.jobs[state.order].name}, if nothing runs late.`;
  }
  return `The plan if nothing runs late. Drag to zoom.${data.cases ? " Pick an order to see what sets its date." : ""}`;
}

function refresh() {
  for (const view of VIEWS) {
    byId(view).setAttribute("aria-pressed", view === state.view);
  }
  byId("caption").textContent = captionOfView();
  byId("all-orders").disabled = state.order === null && !state.search;
  orderRows.forEach((row, index) => {
    row.classList.toggle("picked", index === state.order);
    row.querySelector("button").setAttribute("aria-pressed", index === state.order);
  });
  showStepsOfOrder();
  showChartAsText();
  return drawGantt();
}

// Picking an order again lets it go.
function pick(order) {
  if (state.order === order) {
    state.order = null;
  } else {
    state.order = order;
    state.view = "late";
    byId("caption").scrollIntoView({ block: "nearest" });
  }
  refresh();
}

function search(text) {
  byId("search").value = text;
  state.search = text.trim().toLowerCase();
  const found = new Set();
  for (const operation of data.operations) {
    const job = data.jobs[operation.job];
    if (matchesSearch(operation.name, job.name, job.labels ?? "", data.lanes[operation.lane])) {
      found.add(operation.job);
    }
  }
  orderRows.forEach((row, index) => (row.hidden = !found.has(index)));
  byId("found").textContent = state.search ? `${found.size} of ${data.jobs.length} found` : "";
  state.order = null;
  refresh();
}

function showAllOrders() {
  state.view = "planned";
  search("");
}

function setUpOrders() {
  orderRows = addTable(byId("listing"), { ...data.table, sortable: true });
  orderRows.forEach((row, index) => {
    const name = row.cells[0].textContent;
    row.cells[0].replaceChildren();
    addElement(row.cells[0], "button", name); // its click, by mouse or by key, comes to the row
    row.classList.add("order");
    row.classList.toggle("alarm", data.table.alarms[index]);
    row.addEventListener("click", () => pick(index));
  });
}

function setUpLoad() {
  const rows = addTable(byId("load"), { ...data.load, sortable: true });
  rows.forEach((row, index) => {
    data.load.rows[index].forEach((cell, column) => {
      if (column > 0) {
        row.cells[column].classList.add("share");
        row.cells[column].style.setProperty("--share", `${100 * (valueOf(cell) ?? 0)}%`);
      }
    });
  });
}

async function startShop() {
  for (const view of VIEWS) {
    byId(view).addEventListener("click", () => {
      state.view = view;
      refresh();
    });
  }
  byId("moved").hidden = !data.hasOldPlan;
  byId("search").addEventListener("input", (event) => search(event.target.value));
  byId("all-orders").addEventListener("click", showAllOrders);
  byId("as-text").addEventListener("toggle", showChartAsText);
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") {
      showAllOrders();
    }
  });
  if (data.cases) {
    setUpOrders();
    setUpLists();
    setUpLoad();
  } else {
    addTable(byId("listing"), { ...data.table, sortable: true });
  }
  await refresh();
  chart.on("plotly_relayout", () => {
    if (data.operations.length * data.cycles > MOST_LABELS) {
      drawGantt(); // zooming in makes room for labels
    }
  });
  chart.on("plotly_click", ({ points }) => {
    if (data.cases) {
      pick(points[0].customdata);
    }
  });
}
