// A shop's page: the views, the search, and picking an order.

const VIEWS = ["planned", "late", "moved"];
let orderRows = [];

function captionOfView() {
  if (state.view === "late") {
    return currentCase().text;
  }
  if (state.view === "moved" && !hasAnyMoved) {
    return "Nothing has moved since the last plan, and nothing is new.";
  }
  if (state.view === "moved") {
    const whose = state.order === null ? "" : ` of ${data.jobs[state.order].name}`;
    return `The work${whose} that has moved since the last plan, or is new, is in colour. Point at it to see where it was.`;
  }
  if (state.order !== null) {
    return `${data.jobs[state.order].name}, if nothing runs late.`;
  }
  if (data.kind === "cyclic") {
    return "The plan if nothing runs late. Drag to zoom.";
  }
  return "The plan if nothing runs late. Drag to zoom. Pick an order to see what sets its date.";
}

function dueDateInWords() {
  const due = state.order === null ? null : data.jobs[state.order].due;
  return due === null ? "" : ` It is due ${hasDates ? "on" : "at"} ${timeInWords(due)}.`;
}

function refresh() {
  for (const view of VIEWS) {
    byId(view).setAttribute("aria-pressed", view === state.view);
  }
  byId("caption").textContent = captionOfView() + dueDateInWords();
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
    const own = shown.chart.marks.find((mark) => mark.name === "picked order").boxes;
    if (!own.some((box) => shown.frame.shows(box.start, box.end))) {
      showWholePlan();
    }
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
  const exact = orderRows[exactMatch()];
  exact?.parentElement.prepend(exact);
  if (orderRows.length > 0) {
    entitle(orderRows[0].closest("table"), "Orders", filterInWords());
  }
  byId("found").textContent = state.search ? `${found.size} of ${data.jobs.length} found` : "";
  refresh();
}

function exactMatch() {
  return data.jobs.findIndex((job) => job.name.toLowerCase() === state.search);
}

// Enter picks the order that stands first among those found.
function pickFirstFound() {
  const first = byId("listing").querySelector("tr.order:not([hidden])");
  if (state.search && first && orderRows.indexOf(first) !== state.order) {
    pick(orderRows.indexOf(first));
  }
}

// After Back or a reload, a browser may fill the controls in as they were. The page then follows them.
function followControls() {
  if (byId("search").value.trim().toLowerCase() !== state.search) {
    search(byId("search").value);
  }
  byId("station").dispatchEvent(new Event("change"));
}

function showAllOrders() {
  state.view = "planned";
  byId("search").value = "";
  search("");
}

function setUpOrders() {
  orderRows = addTable(byId("listing"), { ...data.table, name: "Orders", sortable: true });
  orderRows.forEach((row, index) => {
    row.cells[0].replaceChildren();
    addElement(row.cells[0], "button", data.jobs[index].name); // its click, by mouse or by key, comes to the row
    row.classList.add("order");
    row.classList.toggle("alarm", data.table.alarms[index]);
    row.addEventListener("click", () => pickFromTable(index));
  });
}

function setUpLoad() {
  const rows = addTable(byId("load"), { ...data.load, name: "Load", sortable: true });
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
  byId("search").addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      pickFirstFound();
    }
  });
  window.addEventListener("pageshow", () => setTimeout(followControls));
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
    addTable(byId("listing"), { ...data.table, name: "Operations", sortable: true });
  }
}
