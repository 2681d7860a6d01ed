// What page.py has put beside the scripts, what the reader has chosen, and small helpers for the document.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

const state = {
  view: "planned", // or "late", or "moved"
  order: null, // the index of the order that is picked
  search: "",
  hidden: new Set(), // the marks that are switched off
};

function addElement(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

// Plotly reads a few HTML tags in any text, so names are escaped for it.
function escaped(text) {
  return String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}
