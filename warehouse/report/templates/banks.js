// The ways to a bank's page: its address, its name in a sentence or on an axis, and the search.
"use strict";

const NAMES = JSON.parse(document.querySelector("#names").textContent);
const BANKS = new Map(NAMES.banks);
const CODES = new Map(NAMES.banks.map(([code, name]) => [name, code]));
const MOST_FOUND = 8;

// Some names cannot be told from the words and numbers of a sentence.
const linkable = [...CODES.keys()].filter((name) => /\p{Lu}/u.test(name) && ![...NAMES.terms, "A", "I"].includes(name));
const alternatives = linkable.sort((a, b) => b.length - a.length).map((name) => name.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"));
const NAME_IN_TEXT = linkable.length ? new RegExp(`(?<![\\p{L}\\p{N}&])(${alternatives.join("|")})(?![\\p{L}\\p{N}&])`, "u") : null;

const addressOf = (code) => `#bank/${encodeURIComponent(code)}`;
const currentBank = () => bankOf(location.hash);

function bankOf(address) {
  if (!address.startsWith("#bank/")) return undefined;
  try {
    return decodeURIComponent(address.slice("#bank/".length));
  } catch {
    return address; // Mistyped, so of no bank.
  }
}

function linkTo(code) {
  return Object.assign(document.createElement("a"), { href: addressOf(code), textContent: BANKS.get(code) });
}

function linkNames(page) {
  if (!NAME_IN_TEXT) return;
  for (const paragraph of page.querySelectorAll("section p:not([hidden], .filtered), section p strong")) {
    for (const node of [...paragraph.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE)) {
      const pieces = node.data.split(NAME_IN_TEXT);
      const isLink = (piece, place) => place % 2 && CODES.get(piece) !== currentBank();
      if (pieces.some(isLink)) node.replaceWith(...pieces.map((piece, place) => (isLink(piece, place) ? linkTo(CODES.get(piece)) : piece)));
    }
  }
}

function linkTick(tick) {
  const lines = [...tick.querySelectorAll(".line")].map((line) => line.textContent);
  const code = CODES.get(lines.join(" ") || tick.textContent);
  tick.classList.toggle("bank", code !== undefined);
  tick.onclick = code === undefined ? null : () => (location.hash = addressOf(code));
}

function findBanks(sought) {
  const found = document.querySelector("#found");
  const words = folded(sought).split(/\s+/);
  const matches = NAMES.banks.filter((bank) => words.every((word) => folded(bank.join(" ")).includes(word)));
  const isExact = (bank) => bank.some((text) => folded(text) === folded(sought));
  matches.sort((a, b) => isExact(b) - isExact(a));
  const others = matches.length - MOST_FOUND;
  const remark = matches.length ? (others > 0 ? `and ${others} more` : "") : `No bank matches “${sought.trim()}”.`;
  found.replaceChildren(...matches.slice(0, MOST_FOUND).map(([code]) => linkTo(code)), remark);
  found.hidden = !sought.trim();
}

function setUpFinder(finder) {
  const input = finder.querySelector("input");
  input.addEventListener("input", () => findBanks(input.value));
  finder.addEventListener("submit", (event) => {
    event.preventDefault();
    finder.querySelector("#found:not([hidden]) a")?.click();
  });
  finder.addEventListener("click", ({ target }) => target.matches("a") && findBanks((input.value = "")));
  finder.addEventListener("keydown", (event) => {
    const stops = [input, ...finder.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") findBanks((input.value = ""));
    if (!step) return;
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  });
}
