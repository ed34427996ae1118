"use strict";
// Each chart takes an index and a number of months, and gives Plotly's traces and layout.

const BASIS = {
  reported: ["reported", colour("reported")],
  copied: ["copied", colour("copied")],
  carried_1_to_5_days: ["carried 1–5 days", colour("carried")],
  carried_6_to_20_days: ["carried 6–20 days", "#dd7a2a"],
  carried_over_20_days: ["carried over 20 days", colour("down")],
  cash: ["cash", colour("cash")],
};

const backTested = (index, days) => days.map((day) => (day < index.launch ? " (back-tested)" : ""));

// The benchmark, scaled to meet the index on the first of these days that both have.
function benchmarkTraces({ benchmark }, days, levels, cut) {
  const other = benchmark ? cut(fromHundredths(benchmark.level)) : [];
  const first = other.findIndex((level, at) => level && levels[at]);
  if (first < 0) return [];
  const scaled = other.map((level) => level && (level * levels[first]) / other[first]);
  return [line(benchmark.name, days, scaled, "#7d8899", { yhoverformat: ",.2f", line: { width: 1.3 } })];
}

// Levels that are only calculated so far. A factsheet leaves them out.
function unpublishedTraces(index, days, levels) {
  if (document.documentElement.classList.contains("paper")) return [];
  const kinds = [[true, "Proposed, not approved", "#b8770a"], [false, index.later_days, colour("down")]];
  return kinds.flatMap(([kind, name, color]) => {
    const rows = index.unpublished.filter(([day, , proposed]) => proposed === kind && day >= days[0]);
    if (!rows.length) return [];
    const marker = { symbol: "circle-open", size: rows.length > 20 ? 2 : 8, color };
    const [x, y] = [rows.map(([day]) => day), rows.map(([, level]) => level)];
    const trace = line(name, x, y, color, { mode: "markers", marker, yhoverformat: ",.2f" });
    const link = { line: { dash: "dot", width: 1 }, showlegend: false, hoverinfo: "skip" };
    return kind ? [trace] : [line("", [days.at(-1), ...x], [levels.at(-1), ...y], color, link), trace];
  });
}

const CHARTS = {
  growth(_, months) {
    const firstVintage = DATA.compared.find((index) => index.vintage);
    let coloured = 0;
    const traces = DATA.compared.flatMap((index, number) => {
      const { days, cut } = period(index.first, index.level.length, months, DATA.days.at(-1));
      const levels = cut(fromHundredths(index.level));
      const rebased = levels.map((level) => (level === null ? null : (100 * level) / levels[0]));
      const name = index.currency === "USD" ? index.name : `${index.name} (${index.currency})`;
      const [label, color] = index.vintage ? ["Launched vintages", "#9aa5b5"] : [name, PALETTE[coloured++ % PALETTE.length]];
      const shared = { legendgroup: index.vintage ? "vintages" : `${number}`, legendrank: number + 1, mode: "lines" };
      const hover = { meta: text(name), text: backTested(index, days), hovertemplate: "%{meta}: <b>%{y:,.1f}</b>%{text}<extra></extra>" };
      const live = rebased.map((level, at) => (days[at] < index.launch ? null : level));
      return [
        line(label, days, rebased, color, { ...shared, ...hover, showlegend: !index.vintage || index === firstVintage, line: { width: 1.1 } }),
        line(label, days, live, color, { ...shared, showlegend: false, hoverinfo: "skip", line: { width: index.vintage ? 2 : 2.8 } }),
      ];
    });
    traces.reverse(); // an index lies on top of a vintage that shares its history
    return { traces, layout: { xaxis: dateAxis(DATA.days, { range: undefined }), yaxis: axis(), showlegend: true } };
  },

  levels(index, months) {
    const { days, cut } = period(index.first, index.level.length, months);
    const series = { level: "Price return", total_return: "Total return", net_return: "Net return" };
    const hover = { text: backTested(index, days), hovertemplate: "%{y:,.2f}%{text}" };
    const traces = Object.entries(series)
      .filter(([key]) => key in index)
      .map(([key, name], number) => line(name, days, cut(fromHundredths(index[key])), PALETTE[number], hover));
    const unpublished = unpublishedTraces(index, days, traces[0].y);
    traces.push(...benchmarkTraces(index, days, traces[0].y, cut), ...unpublished);
    const fall = { yaxis: "y2", fill: "tozeroy", fillcolor: "rgba(179,55,47,0.14)", line: { width: 1 }, showlegend: false };
    traces.push(line("Drawdown", days, cut(fromHundredths(index.drawdown)), colour("down"), fall));
    const layout = {
      xaxis: dateAxis(days, { anchor: "y2", ...(unpublished.length && { range: undefined }) }),
      yaxis: axis({ domain: [0.3, 1], tickformat: ",~f" }),
      yaxis2: axis({ domain: [0, 0.24], ticksuffix: "%", nticks: 4, autorangeoptions: { include: [-1, 0], maxallowed: 0 } }),
      showlegend: traces.length > 2,
      hoversubplots: "axis",
    };
    if (days[0] < index.launch) {
      const end = index.launch < days.at(-1) ? index.launch : days.at(-1);
      layout.shapes = [{ type: "rect", x0: days[0], x1: end, yref: "paper", y0: 0, y1: 1, fillcolor: "rgba(91,103,123,0.09)", line: { width: 0 }, layer: "below" }];
      layout.annotations = [{ text: "back-tested", x: days[0], xanchor: "left", yref: "paper", y: 1, yanchor: "top", showarrow: false }];
    }
    return { traces, layout };
  },

  basis(index, months) {
    const skipped = Math.max(index.mean_age.findIndex((age) => age !== null), 0); // it may start later than the level
    const asked = period(DATA.days[DAY_NUMBERS.get(index.first) + skipped], index.level.length - skipped, months);
    const [days, cut] = [asked.days, (series) => asked.cut(series.slice(skipped))];
    const traces = Object.entries(BASIS)
      .filter(([key]) => key in index.basis)
      .map(([key, [name, color]]) =>
        line(name, days, cut(summed(index.basis[key], Number)), color, { stackgroup: "weight", fillcolor: color, line: { width: 0, shape: "hvh" } }),
      );
    const age = { yaxis: "y2", customdata: cut(fromHundredths(index.oldest_age)), hovertemplate: "%{y:.1f} days; oldest %{customdata}", line: { width: 1.2 } };
    traces.push(line("mean age", days, cut(fromHundredths(index.mean_age)), colour("ink"), age));
    const layout = {
      xaxis: dateAxis(days, { anchor: "y2" }),
      yaxis: axis({ domain: [0.3, 1], range: [0, 100], ticksuffix: "%", title: title("of weight") }),
      yaxis2: axis({ domain: [0, 0.22], rangemode: "nonnegative", nticks: 3, title: title("days old") }),
      hoversubplots: "axis",
    };
    return { traces, layout };
  },

  years({ years, launch }) {
    const labels = { texttemplate: "%{y:.0%}", textfont: { size: 9 }, constraintext: "none", textposition: "outside", cliponaxis: false, hovertemplate: "%{y:+.2%}<extra></extra>" };
    const traces = years.map(([year, change, partial, start]) => {
      const pattern = { shape: start < launch ? "/" : "", fillmode: "overlay", fgcolor: "#fff", size: 6, solidity: 0.2 };
      const marker = { color: change < 0 ? "#cf5a51" : "#2f9470", opacity: partial ? 0.45 : 1, pattern };
      return { type: "bar", x: [year], y: [change], marker, width: Math.min(0.75, years.length / 8), ...labels };
    });
    const names = years.map(([year]) => year);
    const ticks = { tickvals: names, ticktext: names.map((year) => (years.length > 7 ? `’${year.slice(2)}` : year)), tickangle: 0 };
    const xaxis = axis({ type: "category", showgrid: false, ...ticks });
    return { traces, layout: { xaxis, yaxis: axis({ tickformat: ".0%" }), barmode: "overlay", showlegend: false } };
  },

  turnover({ turnover, first }) {
    const x = turnover.map(([day]) => day);
    const spacing = (new Date(x.at(-1)) - new Date(first)) / x.length;
    const range = [first, new Date(+new Date(x.at(-1)) + spacing).toISOString().slice(0, 10)];
    const bars = { type: "bar", width: 0.6 * spacing, x, y: turnover.map(([, share]) => share), marker: { color: colour("blue") } };
    return {
      traces: [{ ...bars, hovertemplate: "%{y:.1%}<extra></extra>" }],
      layout: { xaxis: dateAxis(range, { tickvals: undefined, tickformat: undefined }), yaxis: axis({ tickformat: ".0%", rangemode: "tozero" }) },
    };
  },

  // One mark a company, stacked on its day: joiners upwards, leavers downwards.
  changes(index) {
    const kinds = [["joined", 1, "triangle-up", "#2f9470"], ["left", -1, "triangle-down", "#cf5a51"]];
    const traces = kinds.map(([kind, sign, symbol, color]) => {
      const rows = index.changes.filter(([day, event]) => event === kind && day > index.first);
      const stacked = new Map();
      return {
        type: "scatter",
        mode: "markers",
        name: kind,
        x: rows.map(([day]) => day),
        y: rows.map(([day]) => sign * stacked.set(day, (stacked.get(day) ?? 0) + 1).get(day)),
        text: rows.map(([day, , name, , why]) => `<b>${wrapped(name)}</b><br>${kind} on ${day}<br>${wrapped(why)}`),
        hoverinfo: "text",
        cliponaxis: false,
        marker: { symbol, color, size: 9 },
      };
    });
    const reach = Math.max(2, ...traces.flatMap((trace) => trace.y.map(Math.abs))) + 1;
    const { days } = period(index.first, index.level.length, 0);
    const yaxis = axis({ range: [-reach, reach], showticklabels: false, showgrid: false });
    return { traces, layout: { xaxis: dateAxis(days), yaxis, hovermode: "closest", showlegend: true } };
  },
};
