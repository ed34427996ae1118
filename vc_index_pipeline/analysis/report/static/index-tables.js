"use strict";
// The tables of an index that are made on demand: its contributors, and its earlier changes.

const EACH_END = 5; // contributors at the top, and at the bottom
const SIGNED = { signDisplay: "exceptZero" };

function memberLink(name, chart) {
  if (chart === null) return name;
  const link = node("a", { href: "#prices" }, name);
  link.dataset.member = chart;
  return link;
}

const levelOn = (index, day) => fromHundredths(index.level)[DAY_NUMBERS.get(day) - DAY_NUMBERS.get(index.first)];

// Each member's share of the return between two of DATA.edges, the largest first.
function contributions({ earned, calculated }, from, to) {
  const rows = earned.flatMap(([name, chart, steps, millionths]) => {
    const points = steps.flatMap((step, at) => (step >= from && step < to ? [(millionths[at] / 1e6) * calculated[step]] : []));
    return points.length ? [{ name, chart, share: points.reduce((sum, part) => sum + part) / calculated[from] }] : [];
  });
  return rows.sort((a, b) => b.share - a.share);
}

function showContributors(card, index, changed) {
  const [choice, start, end] = card.querySelectorAll("select");
  if (!start.length) {
    const closes = DATA.edges.filter((_, at) => index.calculated[at] !== null);
    start.append(...closes.filter((day) => index.calculated[DATA.edges.indexOf(day)] && day < closes.at(-1)).map((day) => new Option(day)));
    end.append(...closes.slice(1).map((day) => new Option(day)));
  }
  if (changed === start && end.value <= start.value) end.selectedIndex = end.length - 1;
  if (changed === end && end.value <= start.value) start.selectedIndex = 0;
  if (changed === start || changed === end) {
    choice.value = `${start.value} ${end.value}`;
    if (choice.selectedIndex < 0) choice.value = "";
  } else {
    [start.value, end.value] = choice.value.split(" ");
  }
  const [body, span] = [card.querySelector("tbody"), card.querySelector(".span")];
  body.replaceChildren();
  span.textContent = "There are no contributions for this period.";
  if (!start.value || !end.value) return;

  const [from, to] = [start, end].map(({ value }) => DATA.edges.indexOf(value));
  const [rows, opening] = [contributions(index, from, to), levelOn(index, start.value)];
  const largest = Math.max(...rows.map(({ share }) => Math.abs(share))) || 1;
  const add = (label, share, { bar = false, className = "" } = {}) => {
    const percent = figure(share, 2, { ...SIGNED, style: "percent" });
    const filled = node("i", { className: share > 0 ? "gain" : "loss", style: `width:${(100 * Math.abs(share)) / largest}%` });
    const cells = [
      node("td", {}, label),
      node("td", { className: "minor screen-only" }, bar ? node("span", { className: "bar" }, filled) : ""),
      node("td", { className: "n" }, figure(share * opening, 1, SIGNED)),
      node("td", { className: `n ${{ "+": "up", "−": "down" }[percent[0]] ?? ""}` }, percent),
    ];
    body.append(node("tr", { className }, ...cells));
  };
  const middle = rows.length > 2 * EACH_END ? rows.splice(EACH_END, rows.length - 2 * EACH_END) : [];
  for (const { name, chart, share } of rows) add(memberLink(name, chart), share, { bar: true });
  if (middle.length) add(`${middle.length} others`, middle.reduce((sum, { share }) => sum + share, 0));
  // Members earn the calculated return. The published one differs by any correction that it leaves out.
  const closing = levelOn(index, end.value);
  const gap = closing / opening - index.calculated[to] / index.calculated[from];
  const rounding = (0.0051 * (1 + closing / opening)) / opening;
  if (Math.abs(gap) > rounding) add("Corrections left out of the published levels", gap);
  add("The index", closing / opening - 1, { className: "total" });
  const name = choice.value ? `${choice.selectedOptions[0].text}: from` : "From";
  span.textContent = `${name} the close of ${start.value} to that of ${end.value}${start.value < index.launch ? ", with back-tested levels" : ""}.`;
}

function showEarlierChanges(details, index) {
  if (details.querySelector("table")) return;
  const rows = index.changes
    .filter(([day]) => day < details.dataset.before)
    .sort(([a], [b]) => b.localeCompare(a))
    .map(([day, event, name, chart, why]) => {
      const cells = [["d", day], ["", node("span", { className: `tag ${event}` }, event)], ["", memberLink(name, chart)], ["why", why]];
      return node("tr", {}, ...cells.map(([className, content]) => node("td", { className }, content)));
    });
  details.append(node("table", { className: "reasons" }, ...rows));
}
