// Bar charts: winners and losers, and the contributions of subtotals.

const BARS_AT_EACH_END = 8;

// All the rows from highest to lowest or, of many, the two ends with a count between them.
function extremes(rows, values, each) {
  const known = rows.filter((row) => !Number.isNaN(values[row]));
  const sorted = known.sort((a, b) => values[b] - values[a]);
  if (sorted.length <= 2 * each + 4) return [...sorted];
  return [...sorted.slice(0, each), { skipped: sorted.length - 2 * each }, ...sorted.slice(-each)];
}

// Gains are laid end to end to the right of zero, and losses to the left.
function stacked(amounts) {
  let [low, high] = [0, 0];
  const spans = amounts.map((amount) => (amount < 0 ? [low += amount, low - amount] : [high, high += amount]));
  return { spans, low, high };
}

// Each bar is the column `total`, or the columns `parts` with a dot for the total.
function bars(rows, nameOf, total, parts = []) {
  const values = data.columns[total];
  const drawn = rows.filter((row) => !row.skipped);
  const stacks = new Map(drawn.map((row) => [
    row, stacked(parts.length ? parts.map((part) => data.columns[part][row]) : [values[row]]),
  ]));
  const low = Math.min(0, ...drawn.map((row) => Math.min(values[row], stacks.get(row).low)));
  const high = Math.max(0, ...drawn.map((row) => Math.max(values[row], stacks.get(row).high)));
  // The floor keeps rounding error from being drawn as a result.
  const share = (amount) => `${(100 * amount) / Math.max(high - low, 1e-6)}%`;
  const mark = (className, at) => styled(make("i", { className }), { left: share(at - low) });
  const decimals = decimalsFor(Math.max(high, -low));
  const chart = make("div", { className: "bars" });
  for (const row of rows) {
    if (row.skipped) {
      chart.append(make("span", { className: "between" }, `${figure(row.skipped, 0)} more between`));
      continue;
    }
    const track = make("span", { className: "track" });
    stacks.get(row).spans.forEach(([from, to], k) => {
      const bar = styled(mark(values[row] < 0 ? "loss" : "gain", from), { width: share(to - from) });
      if (parts.length) {
        bar.style.background = colour(k);
        bar.title = `${data.titles[parts[k]]}: ${figure(data.columns[parts[k]][row])}`;
      }
      track.append(bar);
    });
    track.append(mark("zero", 0), ...(parts.length ? [mark("net", values[row])] : []));
    chart.append(
      make("span", { className: "name", title: `${nameAt(row)} ${seriesAt(row).label}` }, nameOf(row)),
      track,
      make("span", { className: "number" }, figure(values[row], decimals)),
    );
  }
  return chart;
}

function rankedBars(series, total, parts) {
  const rows = extremes(rowsOf(series), data.columns[total], BARS_AT_EACH_END);
  if (!rows.length) return make("p", { className: "soft" }, "This page has only its last period.");
  return bars(rows, (row) => elementsAt(row, series) || series.name, total, parts);
}
