// Draws the charts, follows the reader's choice, and sorts and saves tables. Every number arrives ready-made.
const state = JSON.parse(document.getElementById("state").textContent);
const chooser = document.getElementById("chooser");
const NAMES = ["area", "edition", "sex"];
const DIRECTION_MARKS = /[\u202a-\u202e\u2066-\u2069]/g;
const views = new Map();
const variants = new Map();
let shown = state.shown && state.tables.find((table) => NAMES.every((name) => table[name] === state.shown[name]));

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

async function draw(holder) {
  const spec = JSON.parse(holder.nextElementSibling.textContent);
  spec.width = holder.clientWidth;
  spec.config = state.config;
  const { view } = await vegaEmbed(holder, spec, { renderer: "svg", actions: false, mode: "vega-lite" });
  view.addEventListener("click", (_, item) => {
    const table = state.tables.find((table) => table.code === item?.datum?.area);
    if (table) choose("area", table.area);
  });
  views.set(holder, { view, width: spec.width });
}

function markOverflow(box) {
  box.classList.toggle("more", Math.abs(box.scrollLeft) + box.clientWidth < box.scrollWidth - 2);
}

async function refresh() {
  for (const row of document.querySelectorAll("tr[data-area]")) {
    row.classList.toggle("chosen", row.dataset.area === shown?.code);
  }
  document.querySelectorAll(".scroll").forEach(markOverflow);
  for (const [holder, { view, width }] of views) {
    if (!holder.isConnected || holder.clientWidth !== width) {
      view.finalize();
      views.delete(holder);
    }
  }
  for (const holder of document.querySelectorAll(".chart")) {
    if (!views.has(holder)) await draw(holder);
    if (shown) await views.get(holder).view.signal("chosen", shown.code).runAsync();
  }
}

// One piece of work at a time, so that a slow drawing cannot land on a later choice.
let queue = document.fonts.ready;
let waiting = 0;
function inTurn(work) {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  queue = queue.then(work).catch(console.error).then(() => {
    waiting -= 1;
    document.body.setAttribute("aria-busy", String(waiting > 0));
  });
}

const keyOf = (choice, table) => choice.dataset.by.split(" ").map((name) => table[name]).join("|");

async function swap() {
  for (const choice of document.querySelectorAll(".choice")) {
    if (keyOf(choice, shown) === choice.dataset.key) continue;
    if (!variants.has(choice)) variants.set(choice, JSON.parse(await unpack(choice.dataset.variants)));
    choice.dataset.key = keyOf(choice, shown);
    choice.innerHTML = variants.get(choice)[choice.dataset.key];
  }
  await refresh();
}

// Each list offers only what exists, given the lists before it.
function fillChooser() {
  let tables = state.tables;
  for (const name of NAMES) {
    const labels = new Map(tables.map((table) => [table[name], table.labels[name]]));
    chooser.elements[name].replaceChildren(...[...labels].map(([value, label]) => new Option(label, value)));
    chooser.elements[name].value = shown[name];
    tables = tables.filter((table) => table[name] === shown[name]);
  }
}

// Keeps as much of the earlier choice as exists, and otherwise takes the latest year.
function choose(changed, value) {
  const wanted = { ...shown, [changed]: value };
  let tables = state.tables;
  for (const name of NAMES) {
    const matching = tables.filter((table) => table[name] === wanted[name]);
    const fallback = tables.at(name === "edition" ? -1 : 0)[name];
    tables = matching.length ? matching : tables.filter((table) => table[name] === fallback);
  }
  shown = tables[0];
  fillChooser();
  inTurn(swap);
}

function sortBy(header) {
  const rising = header.getAttribute("aria-sort") !== "ascending";
  for (const other of header.parentElement.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const body = header.closest("table").tBodies[0];
  const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
  const compare = (...rows) => {
    const cells = rows.map((row) => row.cells[header.cellIndex]);
    const [a, b] = cells.map((cell) => cell.dataset.v ?? cell.dataset.order);
    // A missing number goes last, whichever way the column runs.
    if ((a === undefined) !== (b === undefined)) return a === undefined ? 1 : -1;
    return (a === undefined ? collator.compare(...cells.map((cell) => cell.textContent)) : a - b) * (rising ? 1 : -1);
  };
  body.append(...[...body.rows].sort(compare));
}

function save(file, text) {
  const link = document.createElement("a");
  // Excel needs the byte-order mark to read Persian.
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = file;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A spreadsheet would run text that starts like a formula.
function quoted(text) {
  const plain = text.replace(DIRECTION_MARKS, "");
  return `"${plain.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

function saveTable(figure) {
  const { tHead, tBodies } = figure.querySelector("table");
  const about = ["figcaption", ".note span"].map((part) => quoted(figure.querySelector(part).textContent));
  const field = (cell) => cell.dataset.v ?? (cell.classList.contains("n") ? "" : quoted(cell.textContent));
  const lines = [
    [...[...tHead.rows[0].cells].map((cell) => cell.dataset.name), "table", "note"],
    ...[...tBodies[0].rows].map((row) => [...[...row.cells].map(field), ...about]),
  ];
  save(`${figure.dataset.name}.csv`, lines.map((line) => `${line.join(",")}\n`).join(""));
}

document.addEventListener("click", async ({ target }) => {
  if (target.closest("th[data-name]")) sortBy(target.closest("th"));
  else if (target.matches(".save")) saveTable(target.closest("figure"));
  else if (target.matches("[data-packed]")) save(target.dataset.file, await unpack(target.dataset.packed));
});

document.addEventListener("scroll", ({ target }) => target.matches?.(".scroll") && markOverflow(target), true);

if (chooser) {
  for (const choice of document.querySelectorAll(".choice")) choice.dataset.key = keyOf(choice, shown);
  fillChooser();
  chooser.hidden = false;
  chooser.addEventListener("change", ({ target }) => choose(target.name, target.value));
}
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => inTurn(refresh), 200);
});
// The charts measure their labels, so the typeface has to be there first.
inTurn(() => Promise.all([400, 600].map((weight) => document.fonts.load(`${weight} 11px "${state.config.font}"`))));
inTurn(refresh);
