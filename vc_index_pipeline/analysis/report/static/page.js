"use strict";
// Shows the index that the address names, draws the charts that can be seen, and prints its factsheet.

const root = document.documentElement;
const detail = document.getElementById("detail");
const indexPicker = document.getElementById("index-picker");
const memberPicker = document.getElementById("member-picker");
const SHEET_HEIGHT = 915; // what both A4 and Letter have room for, in pixels
let index = null;
let member = null;

function draw(within = document) {
  for (const element of within.querySelectorAll(".chart")) {
    const kind = element.dataset.chart;
    const subject = kind === "member" ? member : kind === "growth" ? DATA : index;
    const months = Number(element.closest(".card").querySelector("[aria-pressed=true]")?.dataset.months ?? 0);
    const state = [element.clientWidth, element.clientHeight, months].join();
    if (!element.clientWidth || !subject || (element.drawn?.state === state && element.drawn.subject === subject)) continue;
    plot(element, CHARTS[kind](subject, months));
    element.drawn = { state, subject };
  }
}

async function showMember(number) {
  memberPicker.value = number;
  const history = await inflate(DATA.members[number].history);
  if (memberPicker.value !== number) return; // another was chosen meanwhile
  root.style.setProperty("--more-vendors", `${18 * Math.max(history.vendors.length - 3, 0)}px`);
  member = { ...DATA.members[number], number, history, index };
  document.getElementById("member-figures").replaceChildren(...memberFigures(member));
  draw();
}

async function showIndex(id) {
  if (detail.firstElementChild?.id === id) return;
  for (const chart of detail.querySelectorAll(".js-plotly-plot")) Plotly.purge(chart);
  index = null;
  indexPicker.value = id;
  detail.innerHTML = document.getElementById(`source-of-${id}`).textContent;
  const section = detail.firstElementChild;
  document.title = section.dataset.title;
  const unpacked = await inflate(DATA.indexes[id.slice("index-".length)]);
  if (!section.isConnected) return; // another was chosen meanwhile
  index = unpacked;
  for (const card of section.querySelectorAll(".contributors")) showContributors(card, index);
  const largest = section.querySelector(".members [data-member]")?.dataset.member;
  if (memberPicker) document.getElementById("prices").hidden = !index.earned; // a derived index has no members
  draw();
  if (memberPicker && index.earned) await showMember(largest ?? memberPicker.value);
}

// Shows the index in the address, or else the first. True if the address names one.
function followAddress() {
  const id = location.hash.slice(1);
  const named = Boolean(document.getElementById(`source-of-${id}`));
  showIndex(named ? id : indexPicker.options[0].value);
  return named;
}

document.addEventListener("click", (event) => {
  const { target } = event;
  if (target.matches("a[href='#prices'], a[href='#alerts']")) {
    event.preventDefault(); // The address keeps naming the index.
    const section = document.querySelector(target.hash);
    section.hidden = false;
    section.scrollIntoView();
    if (target.dataset.member) showMember(target.dataset.member);
  }
  if (target.matches("[data-months]")) {
    for (const button of target.parentElement.children) button.setAttribute("aria-pressed", button === target);
    draw(target.closest(".card"));
  }
  if (target.matches("[data-before] > summary") && index) showEarlierChanges(target.parentElement, index);
  if (target.id === "print-index") window.print();
});
document.addEventListener("change", ({ target }) => {
  if (target === indexPicker) {
    history.pushState(null, "", `#${target.value}`);
    showIndex(target.value);
  }
  if (target === memberPicker) showMember(target.value);
  if (target.closest(".contributors") && index) showContributors(target.closest(".contributors"), index, target);
});
window.addEventListener("hashchange", () => followAddress() && detail.firstElementChild.scrollIntoView());
window.addEventListener("resize", () => draw());
window.addEventListener("beforeprint", () => {
  root.classList.add("paper");
  draw();
  // Long names or many notices shrink a sheet, and never spill onto a third page.
  const footer = document.querySelector("footer").offsetHeight;
  detail.querySelectorAll(".sheet").forEach((sheet, number) => {
    sheet.style.zoom = Math.min(1, (SHEET_HEIGHT - (number ? footer : sheet.offsetTop)) / sheet.offsetHeight);
  });
});
window.addEventListener("afterprint", () => {
  root.classList.remove("paper");
  for (const sheet of detail.querySelectorAll(".sheet")) sheet.style.zoom = "";
  draw();
});

if (followAddress()) detail.firstElementChild.scrollIntoView();
