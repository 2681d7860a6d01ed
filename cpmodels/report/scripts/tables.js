// Tables that can be sorted.

const LONGEST_UNBROKEN = 40; // letters in a cell; a longer text may take several lines
const DATE_AND_TIME = /^\w{3} \d{4}-\d\d-\d\d \d/;
const naturalOrder = new Intl.Collator(undefined, { numeric: true });

// A cell is a text, or a pair of its text and the value by which it is sorted.
const textOf = (cell) => (Array.isArray(cell) ? cell[0] : cell);
const sortKeyOf = (cell) => (Array.isArray(cell) ? cell[1] : cell);

// Empty cells come last, whichever way the table is sorted.
function compareValues(one, other, direction) {
  if (one === null || other === null) {
    return Number(one === null) - Number(other === null);
  }
  if (typeof one === "string" || typeof other === "string") {
    return direction * naturalOrder.compare(one, other);
  }
  return direction * (one - other);
}

function sortBy(header, column, rows, elements) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.children) {
    other.removeAttribute("aria-sort");
  }
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const indices = rows.map((_, index) => index);
  const keys = rows.map((cells) => sortKeyOf(cells[column]));
  indices.sort((one, other) => compareValues(keys[one], keys[other], direction));
  const table = header.closest("table");
  for (const index of indices) {
    table.tBodies[0].append(elements[index]);
  }
  table.parentElement.scrollTop = 0;
}

// Says which columns a narrow screen has no room for. The first stays in view.
function hintAtHiddenColumns(frame, hint) {
  const edge = frame.getBoundingClientRect().right + 1;
  const hidden = [...frame.querySelectorAll("th")].filter((header) => header.getBoundingClientRect().right > edge);
  hint.hidden = hidden.length === 0;
  hint.textContent = `Scroll sideways for: ${hidden.map((header) => header.textContent).join(", ")} →`;
}

// Sets the line that heads each printed page of a table.
function entitle(table, name, filter = "") {
  const parts = [name, `issued ${document.body.dataset.issued}`, filter];
  table.querySelector(".on-paper td").textContent = parts.filter(Boolean).join(", ");
}

// Adds a table to the parent, and returns the elements of its rows.
function addTable(parent, { headers, rows, caption = "", name = caption, filter = "", sortable = false }) {
  const hint = addElement(parent, "p");
  hint.className = "further quiet";
  hint.hidden = true;
  const frame = addElement(parent, "div");
  frame.className = "frame";
  frame.tabIndex = 0; // so that the keyboard can scroll it
  const table = addElement(frame, "table");
  if (caption) {
    addElement(table, "caption", caption);
  }
  const title = addElement(addElement(table, "thead"), "tr");
  title.className = "on-paper";
  addElement(title, "td").colSpan = headers.length;
  entitle(table, name, filter);
  const head = addElement(table.tHead, "tr");
  new ResizeObserver(() => requestAnimationFrame(() => hintAtHiddenColumns(frame, hint))).observe(frame);
  const body = addElement(table, "tbody");
  const elements = rows.map((cells) => {
    const row = addElement(body, "tr");
    for (const cell of cells) {
      const element = addElement(row, "td", textOf(cell));
      element.classList.toggle("prose", textOf(cell).length > LONGEST_UNBROKEN);
      element.classList.toggle("date", DATE_AND_TIME.test(textOf(cell)));
    }
    return row;
  });
  headers.forEach((text, column) => {
    const header = addElement(head, "th", sortable ? "" : text);
    header.scope = "col";
    if (sortable) {
      addElement(header, "button", text).addEventListener("click", () => sortBy(header, column, rows, elements));
    }
  });
  return elements;
}
