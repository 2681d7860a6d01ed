// What page.py has put beside the scripts, what the reader has chosen, and small helpers for the document.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

const state = {
  view: "planned", // or "late", or "moved"
  order: null, // the index of the order that is picked
  search: "",
  hidden: new Set(), // the marks that are switched off
  zoom: null, // the start and the end of the chart, if the reader has chosen them
};

// Names are only ever set as text, and never as markup.
function addElement(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

// Adds an element to a drawing.
function addShape(parent, tag, attributes = {}, text = "") {
  const child = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) {
    child.setAttribute(name, value);
  }
  child.textContent = text;
  return child;
}

// Returns a list for each lane, with the items that lie in it.
function byLane(items) {
  const lists = data.lanes.map(() => []);
  for (const item of items) {
    lists[item.lane].push(item);
  }
  return lists;
}
