"use strict";
// The embedded results, and helpers for showing them. Users' text only ever becomes text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const [ENDOGENOUS, FIXED, SHOCKED] = [0, 1, 2];
const UNITS = {
  percent: "%\u00a0change",
  change: "change",
  level: data.runs.length > 1 ? "level; its deviation is a difference" : "level",
};
const COLOURS = ["#35608f", "#d9ac3a", "#6aa56e", "#b5527a", "#8fc3d9", "#8767a8", "#cc6a3d", "#7b8794"];

// Components are numbered through all the series, as rows. Within one the first index runs fastest.
let rowCount = 0;
for (const series of data.series) {
  series.start = rowCount;
  series.sets = series.axes.map((at) => data.sets[at]);
  rowCount += series.size;
}

async function unpack(text) {
  const characters = atob(text);
  const packed = new Uint8Array(characters.length);
  for (let k = 0; k < packed.length; k++) packed[k] = characters.charCodeAt(k);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const words = new Uint32Array(count);
  for (let k = 0; k < count; k++) {
    const low = planes[k] | (planes[count + k] << 8);
    words[k] = low | (planes[2 * count + k] << 16) | (planes[3 * count + k] << 24);
  }
  return new Float32Array(words.buffer);
}

async function unpackAll() {
  [data.status, ...data.columns] = await Promise.all([data.status, ...data.columns].map(unpack));
}

function seriesAt(row) {
  return data.series.find((series) => row < series.start + series.size);
}

function rowsOf(series) {
  return Uint32Array.from({ length: series.size }, (_, k) => series.start + k);
}

function elementsAt(row, series = seriesAt(row)) {
  let rest = row - series.start;
  return series.sets.map((labels) => {
    const label = labels[rest % labels.length];
    rest = Math.floor(rest / labels.length);
    return label;
  }).join(", ");
}

function nameAt(row) {
  const series = seriesAt(row);
  return series.sets.length ? `${series.name}(${elementsAt(row, series)})` : series.name;
}

function columnsOfRun(run) {
  return data.periods.map((_, k) => run * data.periods.length + k);
}

function figure(value, decimals = 4) {
  if (Number.isNaN(value)) return "";
  // Single precision holds seven figures, so no more are shown.
  const places = Math.max(0, Math.min(decimals, 6 - Math.floor(Math.log10(Math.abs(value) || 1))));
  const rounded = Number(Number(value.toPrecision(7)).toFixed(places)) + 0;
  return rounded.toLocaleString("en-GB", { minimumFractionDigits: places, maximumFractionDigits: places })
    .replace("-", "\u2212");
}

// Enough for three figures of the largest number in a chart.
function decimalsFor(largest) {
  return Math.max(0, Math.min(6, 2 - Math.floor(Math.log10(largest || 1))));
}

function colour(number) {
  return COLOURS[number] ?? `hsl(${(number * 137) % 360} 35% 62%)`;
}

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function styled(element, style) {
  Object.assign(element.style, style);
  return element;
}

function keys(names) {
  return names.map((name, k) => make("span", {}, styled(make("i"), { background: colour(k) }), name));
}

function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function caption(title, note) {
  return make("span", {}, make("b", {}, capitalised(title)), " ", make("small", {}, note));
}

// A chart whose variable the reader can change. `draw` fills the body for a series.
function chooserChart(first, choices, draw) {
  const select = make("select", { ariaLabel: "Variable to chart" });
  for (const series of choices) {
    select.add(new Option(`${series.name}\u2002${series.label}`, "", false, series === first));
  }
  const [title, body] = [make("span"), make("div")];
  const chart = make("figure", {}, make("figcaption", {}, title, select), body);
  chart.redraw = select.onchange = () => {
    const series = choices[select.selectedIndex];
    title.replaceChildren(caption(series.heading[0] || series.name, `${series.heading[1]} ${UNITS[series.unit]}`));
    draw(series, body);
  };
  return chart;
}
