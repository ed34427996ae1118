"use strict";
// The report's data, and what all charts share.

const DATA = JSON.parse(document.getElementById("report-data").textContent);
const DAY_NUMBERS = new Map(DATA.days.map((day, number) => [day, number]));
const style = getComputedStyle(document.body);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const PALETTE = ["#2160b5", "#d97a1c", "#1a9070", "#8c4fb0", "#c2415d", "#6f7d1f", "#1c9bb8", "#7a5640"];

// Plotly reads tags in its labels. Escaped, a name stays text.
const text = (words) => words.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const wrapped = (words) => (words.match(/\S.{0,44}(?=\s|$)|\S{45}/gs) ?? []).map(text).join("<br>");

// The last `months` (0: all) of `count` days from `first`: the days, and a function that cuts a series to them.
function period(first, count, months, last) {
  const days = DATA.days.slice(DAY_NUMBERS.get(first), DAY_NUMBERS.get(first) + count);
  let from = 0;
  if (months) {
    const edge = new Date(last ?? days.at(-1));
    const day = edge.getUTCDate();
    edge.setUTCMonth(edge.getUTCMonth() - months + 1, 0); // the last day of that month, which may be shorter
    edge.setUTCDate(Math.min(day, edge.getUTCDate()));
    const start = edge.toISOString().slice(0, 10);
    from = start > days.at(-1) ? count : Math.max(days.findLastIndex((day) => day <= start), 0);
  }
  return { days: days.slice(from), cut: (series) => series.slice(from) };
}

// The inverses of `encode`, `hundredths` and `deflated` in packing.py.
function summed(steps, decode) {
  let code = 0;
  return steps.map((step) => (step === null ? null : decode((code += step))));
}

function unpack(steps) {
  return summed(steps, (code) => {
    const exponent = Math.floor(code / 9000);
    return Number(`${code - 9000 * exponent + 1000}e${exponent - 3}`);
  });
}

const fromHundredths = (steps) => summed(steps, (code) => code / 100);

async function inflate(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

// An element. Its children are elements or text, never markup.
function node(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function figure(value, digits, options = {}) {
  const form = { minimumFractionDigits: digits, maximumFractionDigits: digits, ...options };
  return value.toLocaleString("en-US", form).replace("-", "−");
}

function axis(options) {
  return { gridcolor: "#edf0f4", zerolinecolor: "#aab3c2", automargin: true, ticklabelstandoff: 3, fixedrange: true, ...options };
}

function dateAxis(days, options) {
  const range = days.length > 1 ? { range: [days[0], days.at(-1)] } : {};
  const ticks = days.length < 8 ? { tickvals: days, tickformat: "%b %-d" } : {};
  const line = { showgrid: false, showline: true, linecolor: "#aab3c2", ticks: "outside", tickcolor: "#aab3c2" };
  return axis({ type: "date", hoverformat: "%Y-%m-%d", tickangle: 0, ...line, ...range, ...ticks, ...options });
}

function line(name, x, y, color, options = {}) {
  const mode = x.length > 1 ? "lines" : "markers";
  return { type: "scatter", mode, name: text(name), x, y, ...options, line: { color, width: 1.6, ...options.line } };
}

const title = (words) => ({ text: text(words), standoff: 6, font: { size: 11 } });

function plot(element, { traces, layout }) {
  const small = document.documentElement.classList.contains("paper") || element.clientWidth < 420;
  // A chart that is cut out of the page still says what it is.
  const label = { text: "simulated data", xref: "paper", yref: "y domain", x: 1, y: 0, xanchor: "right", yanchor: "bottom", showarrow: false, opacity: 0.6 };
  const whole = {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 8, r: 12, t: 8, b: 8 },
    font: { family: style.fontFamily, size: small ? 10 : 12, color: colour("muted") },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { bgcolor: "#fff", bordercolor: colour("line"), font: { color: colour("ink") }, namelength: 50, align: "left" },
    dragmode: false,
    ...layout,
    annotations: [...(layout.annotations ?? []), ...(DATA.simulated && element.matches(".growth, .levels, .member") ? [label] : [])],
  };
  return Plotly.react(element, traces, whole, { displayModeBar: false });
}
