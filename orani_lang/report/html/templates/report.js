// Lay out the report's charts.

const rowOf = ([at, number]) => data.series[at].start + number;
const featured = data.charts.map((at) => data.series[at]);

function moving() {
  const moves = (series) => data.status.subarray(series.start, series.start + series.size).some((s) => s !== FIXED);
  return data.series.filter((series) => featured.includes(series) || moves(series));
}

function reveal(id) {
  const section = document.getElementById(id);
  section.hidden = false;
  return section;
}

// The key figures or, where there are few, the first headlines too.
function leadingRows(most) {
  const solved = data.headlines.map(rowOf).filter((row) => data.status[row] === ENDOGENOUS);
  const rows = [...new Set([...data.key_figures.map(rowOf), ...solved])];
  return rows.slice(0, Math.max(most, data.key_figures.length));
}

function titleAt(row) {
  const series = seriesAt(row);
  return series.label && !series.sets.length ? series.heading[0] : nameAt(row);
}

function showRanks() {
  const column = make("select", { ariaLabel: "Run and period", hidden: !data.periods.length });
  data.titles.forEach((title, at) => column.add(new Option(title, at, false, at === data.main)));
  const choices = moving().filter((series) => series.size > 1);
  const charts = featured.map((first) => chooserChart(first, choices, (series, body) => {
    body.replaceChildren(rankedBars(series, column.selectedIndex));
  }));
  document.getElementById("rank-column").append(column);
  reveal("ranks").querySelector(".charts").append(...charts);
  column.onchange = () => charts.forEach((chart) => chart.redraw());
  column.onchange();
}

function showSubtotals() {
  const section = reveal("subtotals");
  const names = data.subtotals.map((at) => data.titles[at]);
  section.querySelector(".legend").append(...keys(names), make("span", {}, "\u25cf All shocks together"));
  const rows = leadingRows(40).filter((row) => seriesAt(row).unit === "percent").slice(0, 16);
  const charts = [];
  if (rows.length) {
    const title = make("figcaption", {}, caption("Headline results", UNITS.percent));
    charts.push(make("figure", {}, title, bars(rows, titleAt, data.main, data.subtotals)));
  }
  for (const first of featured.length ? featured.slice(0, 2 - charts.length) : moving().slice(0, 1)) {
    charts.push(chooserChart(first, moving(), (series, body) => {
      body.replaceChildren(rankedBars(series, data.main, data.subtotals));
    }));
    charts.at(-1).redraw();
  }
  section.querySelector(".charts").append(...charts);
}

function showPaths() {
  const section = reveal("paths");
  const [small, large] = section.querySelectorAll(".charts");
  const select = document.getElementById("path-runs");
  const views = data.runs.length > 1 ? [[2], [0, 1]] : [[0]];
  for (const runs of views) select.add(new Option(capitalised(runs.map((run) => data.runs[run]).join(" and "))));
  select.hidden = views.length < 2;
  const runs = () => views[select.selectedIndex];
  for (const row of leadingRows(6)) {
    const { unit } = seriesAt(row);
    const body = make("div");
    const chart = make("figure", {}, make("figcaption", {}, caption(titleAt(row), UNITS[unit])), body);
    chart.redraw = () => {
      const drawn = runs().map((run) => ({ name: data.runs[run], values: pathOf(row, run) }));
      body.replaceChildren(lines(drawn, unit, body.clientWidth));
    };
    small.append(chart);
  }
  for (const first of data.paths.length ? data.paths.map((at) => data.series[at]) : moving().slice(0, 1)) {
    large.append(chooserChart(first, moving(), (series, body) => {
      body.replaceChildren(...componentLines(series, runs().at(-1), body.clientWidth));
    }));
  }
  select.onchange = () => {
    const names = runs().length > 1 ? runs().map((run) => capitalised(data.runs[run])) : [];
    section.querySelector(".legend").replaceChildren(...keys(names));
    section.querySelectorAll("figure").forEach((chart) => chart.redraw());
  };
  select.onchange();
  addEventListener("resize", select.onchange);
}

const waiting = document.getElementById("waiting");
waiting.textContent = "Unpacking the results\u2026";
unpackAll().then(() => {
  if (data.periods.length) showPaths();
  if (featured.length) showRanks();
  if (data.subtotals.length) showSubtotals();
  showTable();
  waiting.remove();
}).catch((error) => {
  waiting.textContent = `This browser cannot show the charts and the full table (${error.message}).`;
  throw error;
});
