"use strict";
// Shows one index at a time, and draws the charts that can be seen. Paper gets every index.

const root = document.documentElement;
const sections = [...document.querySelectorAll("section.index")];
const indexPicker = document.getElementById("index-picker");
const memberPicker = document.getElementById("member-picker");
let member = null;

function draw(within = document) {
  for (const element of within.querySelectorAll(".chart")) {
    const kind = element.dataset.chart;
    const months = Number(element.parentElement.querySelector("[aria-pressed=true]")?.dataset.months ?? 0);
    const state = [element.clientWidth, element.clientHeight, months, kind === "member" && member?.number].join();
    if (!element.clientWidth || element.dataset.drawn === state || (kind === "member" && !member)) continue;
    const subject = kind === "member" ? member : DATA.indexes[element.closest(".index")?.dataset.index];
    plot(element, CHARTS[kind](subject, months));
    element.dataset.drawn = state;
  }
}

async function showMember(number) {
  memberPicker.value = number;
  const history = await inflate(DATA.members[number].history);
  if (memberPicker.value !== number) return; // another was chosen meanwhile
  root.style.setProperty("--more-vendors", `${18 * Math.max(history.vendors.length - 3, 0)}px`);
  member = { number, history, currency: DATA.members[number].currency };
  draw();
}

function showIndex(id) {
  const chosen = sections.find((section) => section.id === id);
  if (!chosen) return null;
  for (const section of sections) section.classList.toggle("elsewhere", section !== chosen);
  indexPicker.value = id;
  draw();
  const largest = chosen.querySelector(".members [data-member]")?.dataset.member ?? memberPicker?.value;
  if (largest) showMember(largest);
  return chosen;
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-member]")) showMember(target.dataset.member);
  if (target.matches("a[href^='#index-']")) showIndex(target.hash.slice(1));
  if (target.matches("[data-months]")) {
    for (const button of target.parentElement.children) button.setAttribute("aria-pressed", button === target);
    draw(target.closest(".card"));
  }
  if (target.id === "print-index") {
    root.classList.add("one-index");
    window.print();
  }
});
indexPicker.addEventListener("change", () => showIndex(indexPicker.value));
memberPicker?.addEventListener("change", () => showMember(memberPicker.value));
window.addEventListener("hashchange", () => showIndex(location.hash.slice(1))?.scrollIntoView());
window.addEventListener("resize", () => draw());
window.addEventListener("beforeprint", () => {
  root.classList.add("paper");
  draw();
});
window.addEventListener("afterprint", () => {
  root.classList.remove("paper", "one-index");
  draw();
});

showIndex(location.hash.slice(1)) ?? showIndex(sections[0].id);
