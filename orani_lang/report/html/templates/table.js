// The table of every result. Only the rows in view exist as elements.

const [ROW_HEIGHT, ROWS_IN_VIEW] = [28, 18];
// Browsers limit an element's height, so a longer table scrolls faster instead.
const TALLEST = 8_000_000;
const STATUSES = {
  moving: [ENDOGENOUS, SHOCKED],
  shocked: [SHOCKED],
  exogenous: [FIXED, SHOCKED],
  all: [ENDOGENOUS, FIXED, SHOCKED],
};

// Every word must be in the name, the label or an element. A variable's whole name picks it alone.
function matchingRows(query, statuses) {
  let words = query.toLowerCase().split(/[\s(),:"'\u201c\u201d]+/).filter(Boolean).slice(0, 30);
  const named = data.series.find((series) => series.name.toLowerCase() === words[0]);
  if (named) words = words.slice(1);
  const bitsIn = (text) => words.reduce((bits, word, k) => bits | (text.toLowerCase().includes(word) << k), 0);
  const bitsOfSets = data.sets.map((labels) => labels.map(bitsIn));
  const [everyWord, rows] = [2 ** words.length - 1, new Uint32Array(rowCount)];
  let count = 0;
  for (const series of named ? [named] : data.series) {
    const own = named ? 0 : bitsIn(`${series.name} ${series.label}`);
    const axes = own === everyWord ? [] : series.axes.map((at) => bitsOfSets[at]);
    for (let k = 0; k < series.size; k++) {
      let [bits, rest] = [own, k];
      for (const axis of axes) {
        bits |= axis[rest % axis.length];
        rest = Math.floor(rest / axis.length);
      }
      if (bits === everyWord && statuses.includes(data.status[series.start + k])) rows[count++] = series.start + k;
    }
  }
  return rows.slice(0, count);
}

function alphabeticalRanks(texts) {
  const sorted = [...new Set(texts)].sort(new Intl.Collator("en", { numeric: true }).compare);
  return new Map(sorted.map((text, k) => [text, k + 1]));
}

function keysBySeries(textOf) {
  const [ranks, order] = [alphabeticalRanks(data.series.map(textOf)), new Float64Array(rowCount)];
  for (const series of data.series) order.fill(ranks.get(textOf(series)), series.start, series.start + series.size);
  return order;
}

// The elements' ranks are the digits of a fraction.
function keysByElement() {
  const [ranks, order] = [alphabeticalRanks(data.sets.flat()), new Float64Array(rowCount)];
  for (const series of data.series) {
    let [stride, weight] = [1, 1];
    for (const labels of series.sets) {
      weight /= ranks.size + 1;
      const digits = labels.map((label) => ranks.get(label) * weight);
      for (let k = 0; k < series.size; k++) order[series.start + k] += digits[Math.floor(k / stride) % labels.length];
      stride *= labels.length;
    }
  }
  return order;
}

function tableColumns(run) {
  const numbered = data.periods.length ? columnsOfRun(run) : data.titles.map((_, at) => at);
  const marks = { [FIXED]: "exogenous", [SHOCKED]: "shocked" };
  const label = { title: "Label", width: 18, text: (row, series) => series.label, keys: () => keysBySeries((s) => s.label) };
  const figures = numbered.map((at, k) => ({
    title: String(data.periods[k] ?? data.titles[at]),
    width: 7.5,
    className: "number",
    // In a single simulation, the columns after the subtotals are levels.
    text(row, series) {
      const text = figure(data.columns[at][row]);
      const isChange = data.periods.length || at <= data.subtotals.length;
      return text && isChange && series.unit === "percent" ? `${text}%` : text;
    },
    keys: () => data.columns[at],
  }));
  return [
    { title: "Variable", width: 7.5, text: (row, series) => series.name, keys: () => keysBySeries((s) => s.name) },
    { title: "Element", width: innerWidth < 600 ? 7.5 : 15, text: elementsAt, keys: keysByElement },
    ...(data.periods.length && innerWidth > 900 ? [label, ...figures] : [...figures, label]),
    { title: "Closure", width: 6.5, className: "soft", text: (row) => marks[data.status[row]] ?? "", keys: () => data.status },
  ];
}

function showTable() {
  const [view, extent, search, status, run, count] = ["window", "extent", "search", "status", "table-run", "count"]
    .map((id) => document.getElementById(id));
  const table = view.querySelector("table");
  let columns, rows, sorting = null;

  function draw() {
    const travel = view.scrollHeight - view.clientHeight;
    const first = Math.round(Math.min(1, view.scrollTop / (travel || 1)) * Math.max(0, rows.length - ROWS_IN_VIEW));
    table.tBodies[0].replaceChildren(...[...rows.slice(first, first + ROWS_IN_VIEW)].map((row) => {
      const series = seriesAt(row);
      return make("tr", {}, ...columns.map(({ text, className = "" }) => {
        const content = text(row, series);
        return make("td", { className, title: content }, content);
      }));
    }));
  }

  function heading(column, at) {
    const button = make("button", { title: `Sort by ${column.title}` }, column.title);
    // Figures start with the largest, and words with A. A third click restores the model's order.
    button.onclick = () => {
      const first = column.className === "number" ? -1 : 1;
      if (sorting?.at !== at) sorting = { at, sign: first };
      else sorting = sorting.sign === first ? { at, sign: -first } : null;
      refresh();
      table.querySelectorAll("button")[at].focus();
    };
    const cell = make("th", { scope: "col", className: column.className ?? "" }, button);
    if (sorting?.at === at) cell.setAttribute("aria-sort", sorting.sign > 0 ? "ascending" : "descending");
    return styled(cell, { width: `${column.width}rem` });
  }

  function refresh() {
    columns = tableColumns(run.selectedIndex);
    rows = matchingRows(search.value, STATUSES[status.value]);
    if (sorting) {
      // Blanks go last, whichever the direction.
      const order = Float64Array.from(columns[sorting.at].keys());
      order.forEach((key, row) => { order[row] = Number.isNaN(key) ? Number.MAX_VALUE : sorting.sign * key; });
      rows.sort((a, b) => order[a] - order[b]);
    }
    table.tHead.rows[0].replaceChildren(...columns.map(heading));
    count.textContent = `${figure(rows.length, 0)} of ${figure(rowCount, 0)} components`;
    if (!rows.length && matchingRows(search.value, STATUSES.all).length) count.append(". Choose Everything to see others.");
    view.scrollTop = 0;
    draw();
    const beyond = Math.max(0, rows.length - ROWS_IN_VIEW) * ROW_HEIGHT;
    extent.style.height = `${table.offsetHeight + Math.min(TALLEST, beyond)}px`;
    view.style.height = `${table.offsetHeight}px`;
    // Make room for the border, and for a scroll bar along the bottom.
    view.style.height = `${table.offsetHeight + view.offsetHeight - view.clientHeight}px`;
  }

  for (const name of data.runs) run.add(new Option(capitalised(name), name, false, true));
  run.hidden = data.runs.length < 2;
  search.oninput = status.onchange = run.onchange = refresh;
  view.onscroll = draw;
  document.getElementById("all").hidden = false;
  refresh();
}
