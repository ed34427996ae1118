"use strict";
// The figures over a member's chart: the price in use, its last quote's age, and its band.

const money = (price) => (price >= 1 ? figure(price, 2) : price.toPrecision(4));
const tile = (term, value, remark) => node("div", {}, node("dt", {}, term), node("dd", {}, value, " ", node("small", {}, remark)));
const businessDays = (count) => `${figure(count, 0)} business day${count === 1 ? "" : "s"} old`;

// The latest report of a vendor that prices the picked index. A fund's mark is as old as its valuation.
function lastQuote({ history, index, valued }, days) {
  const reports = history.vendors.map((vendor) => ({ vendor, at: vendor.source.lastIndexOf("r") })).filter(({ at }) => at >= 0);
  const inUse = reports.filter(({ vendor }) => index?.vendors?.includes(vendor.name));
  const [last] = (inUse.length ? inUse : reports).sort((a, b) => b.at - a.at);
  if (!last) return [];
  const [day, age] = [days[last.at], days.length - 1 - last.at];
  const mark = last.vendor.name === DATA.fund_vendor && valued.findLast(([filed]) => filed <= day);
  if (mark && !(mark[0] <= days[last.at - 1])) {
    return [tile("Last quote", businessDays(age + mark[2]), `valued by the funds on ${mark[1]}, and filed on ${mark[0]}`)];
  }
  return [tile("Last quote", businessDays(age), `${last.vendor.name}, on ${day}`)];
}

function memberFigures(member) {
  const { history, index, currency } = member;
  const { days } = period(history.first, history.days, 0);
  const { latest } = history;
  const { used, banded } = pricesInUse(member);
  const dated = (at) => `${days[at]}${days[at] > index?.last && index.unpublished.length ? ", not yet in a published level" : ""}`;
  if (latest.close && !history.vendors.some((vendor) => vendor.source.lastIndexOf("r") > latest.close[0])) {
    const [at, close] = latest.close;
    return [tile("Exchange close", `${money(close)} ${currency}`, dated(at)), tile("Last quote", businessDays(days.length - 1 - at), `on ${days[at]}`)];
  }
  if (!used) return [];
  const term = `${used[0].toUpperCase()}${used.slice(1)} price${used === index?.price ? `, as ${index.name} uses` : ""}`;
  const tiles = [tile(term, `${money(latest[used][1])} ${currency}`, `${dated(latest[used][0])}: ${DATA.prices[used]}`), ...lastQuote(member, days)];
  if (banded) {
    const [price, error] = [latest[banded][1], latest[ERRORS[banded]][1]];
    const [low, high] = [-1, 1].map((sign) => money(bandEdge(price, error, sign)));
    const around = banded === used ? "" : `, around the ${banded} price of ${money(price)}`;
    tiles.push(tile("95% band", `${low} to ${high}`, `where the true price should lie${around}`));
  }
  return tiles;
}
