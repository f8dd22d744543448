// Line charts of results over linked periods.

const CHART = { height: 170, top: 8, bottom: 22, right: 12 };

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// The least of 1, 2 or 5 times a power of ten that is no smaller than this.
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
}

// Each line is a name and a value for every period. A change starts from zero, at the base.
function lines(drawn, unit, width) {
  const base = unit === "level" ? [] : [0];
  const periods = [...base.map(() => data.periods[0] - 1), ...data.periods];
  const paths = drawn.map(({ values }) => [...base, ...values]);
  const all = paths.flat();
  if (all.some(Number.isNaN)) return make("p", { className: "soft" }, "This page has only its last period.");
  const [least, most] = [Math.min(0, ...all), Math.max(0, ...all)];
  const step = roundStep(Math.max(most - least, 1e-5) / 4);
  const first = Math.floor(least / step + 1e-3);
  const last = Math.max(first + 1, Math.ceil(most / step - 1e-3));
  const ticks = Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
  const labels = ticks.map((tick) => figure(tick, Math.max(0, -Math.floor(Math.log10(step) + 1e-9))));
  const left = 10 + 7 * Math.max(...labels.map((label) => label.length));
  const x = (k) => left + ((width - left - CHART.right) * k) / Math.max(1, periods.length - 1);
  const y = (value) => CHART.top + ((CHART.height - CHART.top - CHART.bottom) * (last - value / step)) / (last - first);
  const chart = shape("svg", { viewBox: `0 0 ${width} ${CHART.height}`, role: "img" });
  chart.ariaLabel = drawn.map(({ name, values }) => `${name} ends at ${figure(values.at(-1))}`).join("; ");
  ticks.forEach((tick, k) => chart.append(
    shape("line", { x1: left, x2: width - CHART.right, y1: y(tick), y2: y(tick), class: tick ? "" : "zero" }),
    shape("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, labels[k]),
  ));
  const every = roundStep(Math.max(1, (48 * periods.length) / Math.max(width - left, 48)));
  periods.forEach((period, k) => {
    if (period % every === 0) {
      chart.append(shape("text", { x: x(k), y: CHART.height - 4, "text-anchor": "middle" }, period));
    }
  });
  paths.forEach((path, number) => {
    const points = path.map((value, k) => `${x(k)},${y(value)}`).join(" ");
    chart.append(shape("polyline", { points, stroke: colour(number) }));
    path.forEach((value, k) => chart.append(shape(
      "circle",
      { cx: x(k), cy: y(value), r: 2, fill: colour(number), stroke: "transparent", "stroke-width": 8 },
      shape("title", {}, `${drawn[number].name}, ${periods[k]}: ${figure(value)}`),
    )));
  });
  return chart;
}

function pathOf(row, run) {
  return columnsOfRun(run).map((column) => data.columns[column][row]);
}

// The components that end highest and lowest.
function componentLines(series, run, width) {
  const ends = extremes(rowsOf(series), data.columns[columnsOfRun(run).at(-1)], 3).filter((row) => !row.skipped);
  const drawn = ends.map((row) => ({ name: elementsAt(row, series) || series.name, values: pathOf(row, run) }));
  const which = ends.length < series.size ? `: the highest and lowest of ${figure(series.size, 0)}` : "";
  const note = make("span", { className: "soft" }, capitalised(data.runs[run]) + which);
  const legend = make("div", { className: "legend" }, ...keys(drawn.map(({ name }) => name)), note);
  return [lines(drawn, series.unit, width), legend];
}
