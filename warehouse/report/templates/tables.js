// Sorting, filtering, folding and downloading of tables.
"use strict";

const FOLDED_ROWS = 12;
const PLAIN_LETTERS = { ß: "ss", ø: "o", æ: "ae", œ: "oe", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", ς: "σ" };

// Text as a search compares it: without case and accents.
function folded(text) {
  const bare = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  return bare.replace(/[^\0-\x7f]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

function sortBy(header) {
  const order = header.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", order);
  arrange(header.closest("figure"));
}

function arrange(figure) {
  const body = figure.querySelector("tbody:not([hidden])");
  const [more, status] = [".more", ".filtered"].map((name) => figure.querySelector(name));
  more.hidden = status.hidden = true;
  if (!body) return;
  const header = figure.querySelector("th[aria-sort]");
  if (header) body.append(...[...body.rows].sort(comparing(header)));
  figure.classList.toggle("sorted", Boolean(header));

  const sought = figure.querySelector("input")?.value.trim() ?? "";
  for (const row of body.rows) row.hidden = sought !== "" && !textsOf(row).some((text) => folded(text).includes(folded(sought)));
  const matches = [...body.rows].filter((row) => !row.hidden);
  status.hidden = !sought;
  status.textContent = matches.length
    ? `Filtered by “${sought}”: ${matches.length} of ${body.rows.length} rows.`
    : `Nothing matches “${sought}”.`;

  const isLong = figure.matches(".searchable") && matches.length > FOLDED_ROWS + 3;
  const isFolded = isLong && !figure.matches(".unfolded");
  matches.forEach((row, place) => row.classList.toggle("folded", isFolded && place >= FOLDED_ROWS));
  more.hidden = !isLong;
  more.textContent = isFolded ? `Show all ${matches.length} rows` : "Show fewer rows";
  showScrolling(figure);
}

function textsOf(row) {
  const codes = [...row.querySelectorAll("a")].map((link) => bankOf(link.hash) ?? "");
  return [...[...row.cells].map((cell) => cell.textContent), ...codes];
}

function showScrolling(figure) {
  const frame = figure.querySelector(".scroll");
  const scrolls = frame.scrollWidth > frame.clientWidth + 1;
  figure.querySelector(".scrolls").hidden = !scrolls;
  figure.classList.toggle("scrolling", scrolls);
  frame.tabIndex = scrolls ? 0 : -1;
}

// Missing numbers come last in either direction.
function comparing(header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  return (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
    if (header.matches(".text")) return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    const [x, y] = [a, b].map((cell) => parseFloat(cell.dataset.value));
    return isNaN(x) - isNaN(y) || sign * (x - y);
  };
}

// The rows that pass the filter, folded or not, with numbers unrounded.
function tableRows(figure) {
  const headings = [...figure.querySelectorAll("th")].map((header) => JSON.parse(header.dataset.csv));
  const values = (cell) => {
    if (cell.matches(".text")) return [cell.textContent === "–" ? "" : (cell.querySelector("a") ?? cell).textContent];
    const numbers = cell.dataset.value?.split(",").map(Number) ?? [];
    return headings[cell.cellIndex].map((_, place) => numbers[place]);
  };
  const rows = [...figure.querySelectorAll("tbody:not([hidden]) tr:not([hidden])")];
  return [headings.flat(), ...rows.map((row) => [...row.cells].flatMap(values))];
}
