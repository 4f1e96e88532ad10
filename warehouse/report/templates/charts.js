// Drawing, zooming and downloading of charts. `charts.as_json` describes their content.
"use strict";

const LAYOUT = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#46515e" },
  hoverlabel: { bgcolor: "white", bordercolor: "#c5cbd3", font: { color: "#1c2733" }, namelength: -1 },
  paper_bgcolor: "rgba(0,0,0,0)",
  plot_bgcolor: "rgba(0,0,0,0)",
  showlegend: false,
  dragmode: false,
};
const MARGIN = { l: 8, r: 14, t: 8, b: 8 };
const CONFIG = { displayModeBar: false, typesetMath: false, showTips: false, doubleClick: false };

// A choice's data, as an object per row.
function rowsOf([about, columns], key) {
  let start = 0;
  for (const [choice, size] of about.sizes) {
    const cell = (name, value) => (name in about.texts ? (about.texts[name][value] ?? null) : value);
    const row = (_, place) => Object.fromEntries(Object.entries(columns).map(([name, all]) => [name, cell(name, all[start + place])]));
    if (choice === key) return Array.from({ length: size }, row);
    start += size;
  }
  return [];
}

async function draw(figure, content, key) {
  const plot = figure.querySelector(".plot");
  const width = figure.clientWidth;
  const [about] = content;
  const by = JSON.parse(figure.dataset.by);
  const others = JSON.stringify(JSON.parse(key).filter((_, place) => by[place] !== "institution"));
  const chart = structuredClone(about.figures[others]);
  const { data, layout } = chart;
  figure.shown = { chart, rows: rowsOf(content, key), unit: about.unit };
  if (figure.querySelector(".zoom")) fillLines(figure, about.roles);
  else if (by.includes("institution")) fillDots(figure.shown, about.roles);
  if (width < 600) narrow(layout);
  figure.querySelector(".legend").replaceChildren(...chart.legend.map(legendEntry));
  const isNew = !plot.data;
  await Plotly.react(plot, data, { ...LAYOUT, ...layout, width, margin: { ...MARGIN, ...layout.margin } }, CONFIG);
  if (isNew) plot.on("plotly_relayout", (change) => zoomTo(figure, change["xaxis.range[0]"], change["xaxis.range[1]"]));
  for (const tick of plot.querySelectorAll(".xtick text, .ytick text")) linkTick(tick);
  // With these, the print style can scale a chart to the paper without redrawing it.
  plot.style.setProperty("--ratio", width / layout.height);
  for (const svg of plot.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${layout.height}`);
}

// On a phone there is no room for the episodes' names, nor for long labels in one line.
function narrow(layout) {
  const wrapped = (text, width) => text.replaceAll("<br>", " ").replace(new RegExp(`(.{1,${width}})(?: |$)`, "g"), "$1<br>").replace(/<br>$/, "");
  layout.annotations = [];
  layout.margin = { ...layout.margin, t: MARGIN.t };
  if (layout.xaxis.title) layout.xaxis.title.text = wrapped(layout.xaxis.title.text, 30);
  layout.xaxis.nticks = 5;
  if (!layout.yaxis.ticktext) return;
  layout.yaxis.ticktext = layout.yaxis.ticktext.map((text) => wrapped(text, 30));
  layout.yaxis.tickfont ??= { size: 10 };
}

// Gives the pattern's lines and bands one bank's values, within the dates zoomed to.
function fillLines(figure, { x, y, low, high, series }) {
  const { chart, rows } = figure.shown;
  const dates = rows.map((row) => row[x]).sort();
  const [from, to] = figure.zoomed ?? [dates[0], dates.at(-1)];
  figure.querySelectorAll(".zoom input").forEach((input, end) => {
    if (input !== document.activeElement) input.value = [from, to][end];
  });
  for (const trace of chart.data) {
    const own = new Map(rows.filter((row) => !series || row[series] === trace.meta).map((row) => [row[x], row]));
    const line = chart.data.find((other) => other.meta === trace.meta && !other.fill);
    const days = line.x.filter((day) => from <= day && day <= to);
    const values = (column) => days.map((day) => own.get(day)?.[column] ?? null);
    if (trace.fill) Object.assign(trace, band(days, values(low), values(high)));
    else Object.assign(trace, { x: days, y: values(y), customdata: days.map((day) => [own.get(day)?.[low], own.get(day)?.[high]]) });
    if (trace.mode === "lines+markers") trace.marker.size = days.length <= 12 ? 6 : 0;
  }
  Object.assign(chart.layout.xaxis, from < to && { range: [from, to], fixedrange: !matchMedia("(pointer: fine)").matches });
  const isLate = (day) => new Date(to) - new Date(day) < 0.15 * (new Date(to) - new Date(from));
  for (const name of chart.layout.annotations) if (isLate(name.x)) name.xanchor = "right";
  chart.layout.dragmode = "zoom";
}

// A polygon for each unbroken stretch.
function band(days, lows, highs) {
  const stretches = [[]];
  days.forEach((_, i) => (lows[i] === null || highs[i] === null ? stretches.push([]) : stretches.at(-1).push(i)));
  const outline = (out, back) => stretches.flatMap((s) => [...s.map((i) => out[i]), ...s.map((i) => back[i]).reverse(), null]);
  return { x: outline(days, days), y: outline(lows, highs) };
}

// Gives the pattern's dots one bank's values, and draws a bar across the dots of each line.
function fillDots({ chart, rows }, { value, name, series }) {
  for (const dots of chart.data.filter((trace) => trace.mode === "markers")) {
    const own = rows.filter((row) => !series || row[series] === dots.meta);
    dots.x = own.map((row) => row[value]);
    dots.text = own.map((row) => row[name]);
    dots.hovertemplate = "%{text}: %{x}<extra></extra>";
    const heights = [...new Set(dots.y)];
    const ends = heights.map((height) => dots.x.filter((_, i) => dots.y[i] === height));
    const line = { color: dots.marker.color, width: 6 };
    const [x, y] = [ends.flatMap((all) => [Math.min(...all), Math.max(...all), null]), heights.flatMap((h) => [h, h, null])];
    chart.data.unshift({ mode: "lines", x, y, line, opacity: 0.3, hoverinfo: "skip" });
  }
}

function zoomTo(figure, from, to) {
  if (!from || !to || from >= to) return;
  figure.zoomed = [from.slice(0, 10), to.slice(0, 10)];
  refresh();
}

function zoomToYears(figure, years) {
  const last = figure.shown.rows.map((row) => row.date).sort().at(-1);
  figure.zoomed = years ? [`${last.slice(0, 4) - years}${last.slice(4).replace("02-29", "02-28")}`, last] : undefined;
  refresh();
}

function legendEntry({ name, colour, mark }) {
  const entry = Object.assign(document.createElement("li"), { textContent: name, className: mark });
  entry.style.setProperty("--colour", colour);
  return entry;
}

function chartRows({ shown: { rows, unit } }) {
  return [[...Object.keys(rows[0]), "axis"], ...rows.map((row) => [...Object.values(row), unit])];
}

// An image has to stand alone, so it gains the title and the legend that the page shows around it.
async function saveImage(figure) {
  const { data, layout, legend } = structuredClone(figure.shown.chart);
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("$", "&#36;");
  const keys = legend.map(({ name, colour }) => ({ x: [null], y: [null], mode: "markers", name: plain(name), marker: { color: colour, size: 10 } }));
  const whole = {
    ...LAYOUT,
    ...layout,
    title: { text: plain(captionOf(figure)), x: 0.01, y: 1, yanchor: "top", pad: { t: 14 }, font: { size: 15 } },
    margin: { l: 24, r: 24, b: 24, t: 48 + (layout.margin?.t ?? 0) },
    paper_bgcolor: "white",
    showlegend: true,
  };
  const traces = [...data.map((trace) => ({ ...trace, showlegend: false })), ...keys];
  const size = { format: "png", width: 1100, height: layout.height + 120, scale: 2 };
  save(figure, "png", await Plotly.toImage({ data: traces, layout: whole, config: CONFIG }, size));
}
