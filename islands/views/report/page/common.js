"use strict";
// What every part of the page uses. Text reaches the page through `element` or `textContent`,
// and Plotly through `asText`, so that none of it is ever read as markup.

const DATA = JSON.parse(document.getElementById("data").textContent);

const INK = "#1c2430";
const GRID = "#e9ecf1";
const ACCENT = "#2563a8";
const FADED = "#d3d9e1";
const MARK = "#e8590c";
const BASELINE = "#111827";
const FAILED = "#c62f3e";
const TICKS = ".8~g"; // each by itself, as a shared exponent makes 2000 read 0.2e+4
const PALETTE = [
  ACCENT, "#e39b21", "#2a9d78", "#8e63c2", "#5bb5e0", "#d977a8",
  "#8a6240", "#97ad35", "#1d3f66", "#efc86b", "#14625a", "#c1a9e6",
];

const find = (selector, within = document) => within.querySelector(selector);
const indices = (count) => Array.from({ length: count }, (_, index) => index);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const whole = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (part, total) => (total ? `${((100 * part) / total).toFixed(1)}%` : "–");
const colourAt = (index) => PALETTE[index % PALETTE.length];

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// A handler that does these keys' actions, and leaves every other key to the browser.
const keys = (actions) => (event) => {
  if (!Object.hasOwn(actions, event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  actions[event.key](event);
};

// Plotly reads tags, entities, %{fields} and $TeX$ in its labels.
const asText = (text) => text.replace(/[&<>%$]/g, (found) => `&#${found.charCodeAt(0)};`);
// A 3D scene reads tags but no entities, so an invisible character breaks the tags.
const asTextIn3d = (text) => text.replaceAll("<", "<\u2060");

function clipped(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

function rounded(value, digits = 6) {
  const size = Math.abs(value);
  const near = Number(value.toPrecision(digits));
  return size && (size < 1e-4 || size >= 1e7) ? near.toExponential() : String(near);
}

// An island has the same colour in every chart. The shared start is no island, and is grey.
function islandColour(name) {
  const index = DATA.activity?.islands.findIndex((island) => island.name === name) ?? -1;
  return name === "start" || index < 0 ? "#a3adba" : colourAt(index);
}

// Plotly cuts off a title that is longer than its plot, so break it into lines of `room` characters.
function wrapped(title, room) {
  const lines = title.match(new RegExp(`\\S.{0,${room - 1}}(?=\\s|$)|\\S{${room}}`, "gu")) ?? [];
  return lines.map(asText).join("<br>");
}

function axis(title, more = {}, room = 32) {
  return {
    title: { text: wrapped(title, room), standoff: 10 },
    gridcolor: GRID,
    linecolor: FADED,
    zeroline: false,
    automargin: true,
    tickformat: TICKS,
    ...more,
  };
}

const scaleType = (isLog) => (isLog ? { type: "log", minorloglabels: "complete" } : { type: "linear" });

function draw(plot, traces, layout, buttons = ["toImage"]) {
  const base = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 56, r: 16, t: 28, b: 44 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { bgcolor: "white", bordercolor: FADED, font: { color: INK }, align: "left" },
    showlegend: false,
  };
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [buttons] };
  return Plotly.react(plot, traces, { ...base, ...layout }, config);
}

// Buttons of which one is pressed. `choose` is called with its label, at first with `initial`.
function makeSwitch(container, labels, initial, choose) {
  const press = (label) => {
    for (const button of container.children) button.ariaPressed = button.textContent === label;
    choose(label);
  };
  container.append(...labels.map((label) => element("button", { onclick: () => press(label) }, label)));
  press(initial);
}

function showSection(id, caption) {
  const section = document.getElementById(id);
  section.hidden = false;
  if (caption) find("p.caption", section).textContent = caption;
  return section;
}
