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

const CHARTS = {
  growth(_, months) {
    const firstVintage = DATA.indexes.find((index) => index.launched);
    const traces = DATA.indexes.map((index, number) => {
      const { days, cut } = period(index.first, index.level.length, months, DATA.days.at(-1));
      const levels = cut(index.level);
      const rebased = levels.map((level) => (100 * level) / levels[0]);
      const hover = { legendrank: number + 1, meta: text(index.name), hovertemplate: "%{meta}: <b>%{y:,.1f}</b><extra></extra>" };
      if (!index.launched) return line(index.name, days, rebased, PALETTE[number % PALETTE.length], hover);
      const group = { legendgroup: "vintages", showlegend: index === firstVintage, line: { width: 1 } };
      return line("Launched vintages", days, rebased, "#9aa5b5", { ...hover, ...group });
    });
    traces.reverse(); // an index lies on top of a vintage that shares its history
    return { traces, layout: { xaxis: dateAxis(DATA.days, { range: undefined }), yaxis: axis(), showlegend: true } };
  },

  levels(index, months) {
    const { days, cut } = period(index.first, index.level.length, months);
    const series = { level: "Price return", total_return: "Total return", net_return: "Net return" };
    const traces = Object.entries(series)
      .filter(([key]) => key in index)
      .map(([key, name], number) => line(name, days, cut(index[key]), PALETTE[number], { yhoverformat: ",.2f" }));
    const fall = { yaxis: "y2", fill: "tozeroy", fillcolor: "rgba(179,55,47,0.14)", line: { width: 1 }, showlegend: false };
    traces.push(line("Drawdown", days, cut(index.drawdown), colour("down"), fall));
    const layout = {
      xaxis: dateAxis(days, { anchor: "y2" }),
      yaxis: axis({ domain: [0.3, 1], tickformat: ",~f" }),
      yaxis2: axis({ domain: [0, 0.24], ticksuffix: "%", nticks: 4, rangemode: "tozero" }),
      showlegend: "total_return" in index,
      hoversubplots: "axis",
    };
    return { traces, layout };
  },

  basis(index, months) {
    const { days, cut } = period(index.first, index.level.length, months);
    const traces = Object.entries(BASIS)
      .filter(([key]) => key in index.basis)
      .map(([key, [name, color]]) =>
        line(name, days, cut(index.basis[key]), color, { stackgroup: "weight", fillcolor: color, line: { width: 0, shape: "hvh" } }),
      );
    const age = { yaxis: "y2", customdata: cut(index.oldest_age), hovertemplate: "%{y:.1f} days; oldest %{customdata}", line: { width: 1.2 } };
    traces.push(line("mean age", days, cut(index.mean_age), colour("ink"), age));
    const layout = {
      xaxis: dateAxis(days, { anchor: "y2" }),
      yaxis: axis({ domain: [0.3, 1], range: [0, 100], ticksuffix: "%", title: title("of weight") }),
      yaxis2: axis({ domain: [0, 0.22], rangemode: "nonnegative", nticks: 3, title: title("days old") }),
      hoversubplots: "axis",
      annotations: [],
    };
    return { traces, layout };
  },

  years({ years }) {
    const marker = {
      color: years.map(([, change]) => (change < 0 ? "#cf5a51" : "#2f9470")),
      opacity: years.map(([, , partial]) => (partial ? 0.45 : 1)),
    };
    const bars = { type: "bar", x: years.map(([year]) => year), y: years.map(([, change]) => change), marker };
    const labels = { texttemplate: "%{y:.0%}", textfont: { size: 9 }, constraintext: "none", textposition: "outside", cliponaxis: false, hovertemplate: "%{y:+.2%}<extra></extra>" };
    const width = Math.min(0.75, years.length / 8);
    const ticks = { tickvals: bars.x, ticktext: bars.x.map((year) => (years.length > 7 ? `’${year.slice(2)}` : year)), tickangle: 0 };
    return {
      traces: [{ ...bars, ...labels, width }],
      layout: { xaxis: axis({ type: "category", showgrid: false, ...ticks }), yaxis: axis({ tickformat: ".0%" }) },
    };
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
      const rows = index.changes.filter(([, event]) => event === kind);
      const stacked = new Map();
      return {
        type: "scatter",
        mode: "markers",
        name: kind,
        x: rows.map(([day]) => day),
        y: rows.map(([day]) => sign * stacked.set(day, (stacked.get(day) ?? 0) + 1).get(day)),
        text: rows.map(([day, , name, why]) => `<b>${wrapped(name)}</b><br>${kind} on ${day}<br>${wrapped(why)}`),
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
