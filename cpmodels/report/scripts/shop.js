// A shop's page: the views, the search, and picking an order.

const VIEWS = ["planned", "late", "moved"];
let orderRows = [];

function captionOfView() {
  if (state.view === "late") {
    return currentCase().text;
  }
  if (state.view === "moved") {
    const whose = state.order === null ? "" : ` of ${data.jobs[state.order].name}`;
    return `The work${whose} that has moved since the last plan, or is new, is in colour.`;
  }
  if (state.order !== null) {
    return `${data.jobs[state.order].name}, if nothing runs late.`;
  }
  if (data.kind === "cyclic") {
    return "The plan if nothing runs late. Drag to zoom.";
  }
  return "The plan if nothing runs late. Drag to zoom. Pick an order to see what sets its date.";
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
  showGantt();
}

function showView(view) {
  state.view = view;
  refresh();
}

// Picking an order again lets it go.
function pick(order) {
  if (state.order === order) {
    state.order = null;
    showView("planned");
  } else {
    state.order = order;
    showView("late");
  }
}

function pickFromTable(order) {
  pick(order);
  if (state.order !== null) {
    byId("caption").scrollIntoView({ block: "nearest" });
  }
}

function search(text) {
  state.search = text.trim().toLowerCase();
  state.order = null;
  const found = new Set();
  data.operations.forEach((operation, index) => {
    if (matchesSearch(index)) {
      found.add(operation.job);
    }
  });
  orderRows.forEach((row, index) => {
    row.hidden = !found.has(index);
  });
  byId("found").textContent = state.search ? `${found.size} of ${data.jobs.length} found` : "";
  refresh();
}

function showAllOrders() {
  state.view = "planned";
  byId("search").value = "";
  search("");
}

function setUpOrders() {
  orderRows = addTable(byId("listing"), { ...data.table, sortable: true });
  orderRows.forEach((row, index) => {
    row.cells[0].replaceChildren();
    addElement(row.cells[0], "button", data.jobs[index].name); // its click, by mouse or by key, comes to the row
    row.classList.add("order");
    row.classList.toggle("alarm", data.table.alarms[index]);
    row.addEventListener("click", () => pickFromTable(index));
  });
}

function setUpLoad() {
  const rows = addTable(byId("load"), { ...data.load, sortable: true });
  rows.forEach((row, index) => {
    for (let column = 1; column < row.cells.length; column++) {
      const share = sortKeyOf(data.load.rows[index][column]) ?? 0;
      row.cells[column].classList.add("share");
      row.cells[column].style.setProperty("--share", `${100 * share}%`);
    }
  });
}

function startShop() {
  for (const view of VIEWS) {
    byId(view).addEventListener("click", () => showView(view));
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
  refresh();
  if (data.kind === "jobshop") {
    setUpOrders();
    setUpLists();
    setUpLoad();
  } else {
    addTable(byId("listing"), { ...data.table, sortable: true });
  }
}
