// Shows the page that the address names, and in each of its blocks the part that the reader has chosen.
"use strict";

const controls = document.querySelector("#controls");
const TITLE = document.title;
let page;
let work = Promise.resolve();
let waiting = 0;

function unpack(block) {
  const script = block.querySelector("script");
  if (!script || block.content) return block.content;
  const text = atob(script.textContent);
  const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
  return (block.content = new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json());
}

// A block's own menu if it has one for the column, and otherwise the page's bank or control.
function choice(block, column) {
  const menu = [...block.querySelectorAll("select")].find((select) => select.name === column);
  if (menu) return { value: menu.value, text: menu.selectedOptions[0].text, isInMenu: !menu.parentNode.hidden };
  if (column === "institution") return { value: currentBank(), text: "" };
  const checked = controls.querySelector(`[name=${column}]:checked`);
  return { value: checked.value, text: checked.parentNode.textContent };
}

async function update(block) {
  const chosen = JSON.parse(block.dataset.by).map((column) => choice(block, column));
  const key = JSON.stringify(chosen.map((one) => one.value));
  const state = [key, innerWidth, block.zoomed].join();
  if (block.state === state) return;
  block.state = state;
  const content = await unpack(block);
  const unpacked = block.querySelector(".unpacked");
  if (unpacked) Object.assign(unpacked, { innerHTML: content[key] ?? "", hidden: !(key in content) });
  for (const part of block.querySelectorAll("[data-key]")) part.hidden = part.dataset.key !== key;
  const isChart = block.matches(".chart");
  const found = isChart
    ? content[0].sizes.some(([one]) => one === key)
    : Boolean(block.querySelector(":is(.unpacked, [data-key]):not([hidden])"));
  block.hidden = !found && Boolean(block.closest("#bank")) && !block.querySelector(".menu:not([hidden])");
  if (!block.matches("figure")) return;
  const caption = (choices) => choices.map((one) => one.text).filter(Boolean).join(" · ");
  block.querySelector(".case").textContent = caption(chosen.filter((one) => !one.isInMenu));
  block.querySelector(".menus-in-print").textContent = caption(chosen.filter((one) => one.isInMenu));
  block.querySelector(".absent").hidden = found;
  for (const part of block.querySelectorAll(".plot, .legend, .scroll, .download")) part.hidden = !found;
  if (!isChart) arrange(block);
  else if (found) await draw(block, content, key);
}

// A bank that has left the market has nothing under most headings.
function hideEmptyHeadings() {
  let isEmpty = true;
  for (const part of [...page.querySelectorAll("#bank :is(h3, [data-by])")].reverse()) {
    if (part.matches("h3")) [part.hidden, isEmpty] = [isEmpty, true];
    else isEmpty &&= part.hidden;
  }
}

// A line may otherwise break between a minus and a currency, and a loss then reads as a gain.
function keepSigns(page) {
  const sign = (textContent) => Object.assign(document.createElement("span"), { className: "sign", textContent });
  for (const node of [...page.querySelectorAll("section p")].flatMap((paragraph) => [...paragraph.childNodes])) {
    const pieces = node.nodeType === Node.TEXT_NODE ? node.data.split(/([−+]\p{Sc})/u) : [];
    if (pieces.length > 1) node.replaceWith(...pieces.map((piece, place) => (place % 2 ? sign(piece) : piece)));
  }
}

// One refresh follows another, so that a slow one cannot overwrite a later choice.
function refresh() {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  const run = async () => {
    if (controls) document.documentElement.dataset.measure = controls.elements.measure.value;
    for (const block of page.querySelectorAll("[data-by]:not(.chart)")) await update(block);
    linkNames(page);
    keepSigns(page);
    for (const block of page.querySelectorAll(".chart")) await update(block);
    hideEmptyHeadings();
  };
  work = work.then(run).catch(console.error);
  return work.then(() => (waiting -= 1) || document.body.setAttribute("aria-busy", "false"));
}

// The controls stand before the first block that follows them, and offer only what the page uses.
function placeControls() {
  const follows = (block, name) => JSON.parse(block.dataset.by).includes(name) && !block.querySelector(`select[name=${name}]`);
  const blocks = [...page.querySelectorAll("[data-by]")];
  const first = blocks.find((block) => follows(block, "measure") || follows(block, "confidence"));
  for (const group of controls.children) group.hidden = !blocks.some((block) => follows(block, group.querySelector("input").name));
  controls.hidden = !first;
  if (first) (first.parentNode.matches(".whole") ? first : first.parentNode).before(controls);
}

function showPage(event) {
  const bank = currentBank();
  const name = bank === undefined ? location.hash.slice(1) : BANKS.has(bank) ? "bank" : "banks";
  const target = document.getElementById(name === "bank" && bank === undefined ? "banks" : name);
  page = target?.closest(".page") ?? document.querySelector(".page");
  if (!page) return document.body.setAttribute("aria-busy", "false");
  for (const other of document.querySelectorAll(".page")) other.hidden = other !== page;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.dataset.layer === page.dataset.layer ? "page" : null;
  const heading = page.querySelector("h1");
  if (page.querySelector("#bank")) heading.textContent = BANKS.get(bank);
  for (const figure of page.querySelectorAll(".chart")) figure.zoomed = undefined;
  document.title = page.matches(".briefing, .model") ? TITLE : `${heading.textContent} · ${TITLE}`;
  if (controls) placeControls();
  if (event) heading.focus({ preventScroll: true });
  const isWithin = target?.matches("section") && page.querySelectorAll("section").length > 1;
  if (isWithin) target.scrollIntoView();
  else scrollTo(0, 0);
  refresh();
}

// Menus of the same name follow a choice, within its section or from the page's controls.
function follow(source) {
  for (const menu of (controls?.contains(source) ? document : source.closest("section")).querySelectorAll(".menu select")) {
    if (menu.name === source.name && [...menu.options].some((option) => option.value === source.value)) {
      menu.value = source.value;
    }
  }
}

document.addEventListener("click", ({ target }) => {
  const figure = target.closest("figure");
  if (target.matches("#print")) print();
  else if (target.matches("th button")) sortBy(target.parentNode);
  else if (target.matches(".zoom button")) zoomToYears(figure, Number(target.value));
  else if (target.matches(".download[value=png]")) saveImage(figure);
  else if (target.matches(".download")) saveCsv(figure, figure.matches(".chart") ? chartRows(figure) : tableRows(figure));
  else if (target.matches(".more")) {
    figure.classList.toggle("unfolded");
    arrange(figure);
  }
});
document.addEventListener("input", ({ target }) => target.matches(".table input") && arrange(target.closest("figure")));
document.addEventListener("change", ({ target }) => {
  const zoom = target.closest(".zoom");
  if (zoom) zoomTo(zoom.parentNode, ...[...zoom.querySelectorAll("input")].map((input) => input.value));
  if (!target.name) return;
  follow(target);
  refresh();
});
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  if (!matchMedia("print").matches) resizing = setTimeout(refresh, 150);
});
addEventListener("hashchange", showPage);
document.querySelectorAll("#finder").forEach(setUpFinder);
controls?.querySelectorAll("input:checked").forEach(follow);
showPage();
