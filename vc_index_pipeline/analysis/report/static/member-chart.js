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

// A price's 95% band. `errors` are standard errors, as shares of the price.
const bandEdge = (price, error, sign) => price && price * Math.exp(1.96 * sign * error);
const ERRORS = { consolidated: "error", modelled: "modelled_error" };

// The price that the picked index uses, and the price whose band is shown: an evaluated price has none.
function pricesInUse({ history, index }) {
  const used = [index?.price, "consolidated", "evaluated", "modelled"].find((name) => name in DATA.prices && history[name]);
  return { used, banded: [used, "consolidated", "modelled"].find((name) => ERRORS[name] && history[name]) };
}

function priceTraces(member, days, cut) {
  const { history } = member;
  const { used, banded } = pricesInUse(member);
  const others = { consolidated: "#7d8899", evaluated: "#7a5640", modelled: "#c2415d" };
  // The price in use is drawn last, on top.
  const names = Object.keys(others).filter((name) => history[name]).sort((a, b) => (a === used) - (b === used));
  const traces = names.flatMap((name) => {
    const prices = cut(unpack(history[name]));
    const shared = { legendgroup: name, visible: name === used || name === banded ? true : "legendonly" };
    const look = { yhoverformat: ",.4~r", legendrank: name === used ? 1 : 2, line: { width: name === used ? 2.6 : 1 } };
    const price = line(`${name} price`, days, prices, name === used ? colour("navy") : others[name], { ...shared, ...look });
    if (!ERRORS[name]) return [price];
    const errors = cut(unpack(history[ERRORS[name]]));
    const edge = (sign) => prices.map((price, at) => bandEdge(price, errors[at], sign));
    const band = { ...shared, line: { width: 0 }, hoverinfo: "skip", showlegend: false };
    return [
      line("band", days, edge(-1), "transparent", band),
      line("band", days, edge(1), "transparent", { ...band, fill: "tonexty", fillcolor: "rgba(20,48,92,0.11)" }),
      { ...price, customdata: errors, hovertemplate: "%{y:,.4~r}, standard error %{customdata:.1%}" },
    ];
  });
  if (history.close) {
    traces.push(line("exchange close", days, cut(unpack(history.close)), "#d97a1c", { yhoverformat: ",.4~r", connectgaps: true, line: { width: 2.6 } }));
  }
  return traces;
}

CHARTS.member = (member, months) => {
  const { history, currency } = member;
  const { vendors } = history;
  const { days, cut } = period(history.first, history.days, months);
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
      ...priceTraces(member, days, cut),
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
