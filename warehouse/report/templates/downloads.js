// Saving a figure as a file.
"use strict";

const SIMULATED = document.querySelector(".simulated") ? " (simulated data)" : "";

// The title with the reader's choices, and on a bank's page the bank.
function captionOf(figure) {
  const texts = [...figure.querySelectorAll(".title, .case, .menus-in-print")].map((part) => part.textContent);
  const bank = figure.closest("#bank") ? BANKS.get(currentBank()) : "";
  return [bank, ...texts].filter(Boolean).join(" · ") + SIMULATED;
}

function save(figure, extension, address) {
  const name = captionOf(figure).replace(/[^\p{L}\p{N}]+/gu, " ").trim().slice(0, 80).replaceAll(" ", "-");
  Object.assign(document.createElement("a"), { href: address, download: `${name}.${extension}` }).click();
}

// Text that a spreadsheet would take for a formula gains an apostrophe, as in `srm sql`.
function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// The byte order mark tells Excel that the file is UTF-8.
function saveCsv(figure, rows) {
  const text = rows.map((row) => row.map(csvField).join(",") + "\r\n").join("");
  save(figure, "csv", URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })));
}
