"use strict";
// One member's quotes, filled stretches, price, band and actions.

const SOURCES = { r: "reported", c: "copied", k: "carried" };
const VENDOR_COLOURS = ["#1a9070", "#a45bc4", "#d9667f", "#6f7d1f", "#1c9bb8", "#7a5640", "#5a6fe0", "#b8a010", "#c23ba0", "#44b04a", "#8a8f99", "#b3372f"];

// A vendor's reports as dots, and its filled prices as a dotted line that starts from the last report.
function vendorTraces(vendor, days, cut) {
  const color = VENDOR_COLOURS[DATA.vendors.indexOf(vendor.name) % VENDOR_COLOURS.length];
  const [prices, sources] = [cut(unpack(vendor.price)), cut(vendor.source)];
  const filled = (at) => sources[at] === "c" || sources[at] === "k";
  const shared = { legendgroup: vendor.name };
  const reports = prices.map((price, at) => (sources[at] === "r" ? price : null));
  const fills = prices.map((price, at) => (filled(at) || filled(at + 1) ? price : null));
  const hover = { text: [...sources].map((code) => SOURCES[code]), hovertemplate: "%{y:,.4~r}, %{text}" };
  return [
    line(vendor.name, days, reports, color, { ...shared, mode: "markers", marker: { color, size: days.length > 400 ? 2.5 : 4.5, opacity: 0.75 }, hoverinfo: "skip" }),
    line(vendor.name, days, fills, color, { ...shared, showlegend: false, line: { dash: "dot", width: 1.5 }, hoverinfo: "skip" }),
    line(vendor.name, days, prices, color, { ...shared, ...hover, showlegend: false, line: { width: 0 } }),
  ];
}

// Under the chart, a strip for each vendor in the colours of its sources.
function strips(vendors, days, cut) {
  return Object.entries(SOURCES).map(([code, name]) => {
    const [x, y] = [[], []];
    vendors.forEach((vendor, row) => {
      for (const run of cut(vendor.source).matchAll(new RegExp(`${code}+`, "g"))) {
        x.push(days[Math.max(run.index - 1, 0)], days[run.index + run[0].length - 1], null);
        y.push(-row, -row, null);
      }
    });
    return line(name, x, y, colour(name), { yaxis: "y2", line: { width: 9 }, hoverinfo: "skip" });
  });
}

// A price as a line, with its 95% band. `errors` are standard errors, as shares of the price.
function banded(name, days, prices, errors, color, fillcolor, options = {}) {
  const edge = (sign) => prices.map((price, at) => price && price * Math.exp(1.96 * sign * errors[at]));
  const shared = { legendgroup: name, ...options };
  const band = { ...shared, line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const hover = { customdata: errors, hovertemplate: "<b>%{y:,.4~r}</b>, standard error %{customdata:.1%}" };
  return [
    line("band", days, edge(-1), "transparent", band),
    line("band", days, edge(1), "transparent", { ...band, fill: "tonexty", fillcolor }),
    line(name, days, prices, color, { ...shared, ...hover }),
  ];
}

function priceTraces(history, days, cut) {
  const traces = [];
  const digits = { yhoverformat: ",.4~r" };
  const series = (...names) => names.map((name) => cut(unpack(history[name])));
  if (history.consolidated) {
    traces.push(...banded("consolidated price", days, ...series("consolidated", "error"), colour("navy"), "rgba(20,48,92,0.14)"));
  }
  if (history.modelled) {
    const shown = { visible: history.consolidated ? "legendonly" : true };
    traces.push(...banded("modelled price", days, ...series("modelled", "modelled_error"), "#c2415d", "rgba(194,65,93,0.14)", shown));
  }
  if (history.evaluated) {
    const apart = { ...digits, visible: history.consolidated ? "legendonly" : true, line: { width: 1.2 } };
    traces.push(line("evaluated price", days, cut(unpack(history.evaluated)), "#7d8899", apart));
  }
  if (history.close) {
    traces.push(line("exchange close", days, cut(unpack(history.close)), "#d97a1c", { ...digits, connectgaps: true }));
  }
  return traces;
}

CHARTS.member = ({ history, currency }, months) => {
  const { vendors } = history;
  const { days, cut } = period(history.first, (vendors[0]?.price ?? history.close).length, months);
  const actions = history.actions.filter(([day]) => day >= days[0]);
  const floor = vendors.length ? Math.min(0.04 * vendors.length + 0.04, 0.4) : 0;
  const marks = {
    type: "scatter",
    mode: actions.length > 8 ? "markers" : "markers+text",
    name: "action",
    yaxis: "y3",
    x: actions.map(([day]) => day),
    y: actions.map((_, at) => (actions.length > 8 ? 0.97 : 0.97 - 0.05 * (at % 3))),
    text: actions.map(([, words]) => words.split(",")[0]),
    textposition: actions.map(([day]) => (day > days[days.length >> 1] ? "middle left" : "middle right")),
    customdata: actions.map(([, words]) => words),
    hovertemplate: "%{customdata}",
    cliponaxis: false,
    marker: { symbol: "diamond", size: 9, color: colour("ink") },
  };
  const rule = { type: "line", yref: "paper", y0: floor, y1: 1, layer: "below", line: { color: "#aab3c2", width: 1, dash: "dash" } };
  const rows = { tickvals: vendors.map((_, row) => -row), ticktext: vendors.map((vendor) => text(vendor.name)) };
  return {
    traces: [
      ...vendors.flatMap((vendor) => vendorTraces(vendor, days, cut)),
      ...priceTraces(history, days, cut),
      marks,
      ...(vendors.length ? strips(vendors, days, cut) : []),
    ],
    layout: {
      xaxis: dateAxis(days, { anchor: vendors.length ? "y2" : "y" }),
      yaxis: axis({ domain: [floor, 1], title: title(`${currency} a share`), zeroline: false }),
      yaxis2: axis({ ...rows, domain: [0, Math.max(floor - 0.04, 0.01)], range: [0.4 - vendors.length, 0.5], showgrid: false, zeroline: false }),
      yaxis3: axis({ overlaying: "y", range: [0, 1], visible: false }),
      shapes: actions.length > 20 ? [] : actions.map(([day]) => ({ ...rule, x0: day, x1: day })),
      showlegend: true,
    },
  };
};
