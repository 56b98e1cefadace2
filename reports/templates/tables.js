// Sorting and saving tables, and filling a profile's life table for the chosen year.
const valueOf = (cell) => (cell.matches(".n") ? (parsed(cell.textContent) ? +parsed(cell.textContent) : null) : cell.textContent);

function sortBy(header) {
  const rising = header.getAttribute("aria-sort") !== "ascending";
  for (const other of header.parentElement.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const body = header.closest("table").tBodies[0];
  const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
  const compare = (...rows) => {
    const [a, b] = rows.map((row) => valueOf(row.cells[header.cellIndex]));
    // A missing number goes last, whichever way the column runs.
    if (a === null || b === null) return (a === null) - (b === null);
    return (typeof a === "string" ? collator.compare(latin(a), latin(b)) : a - b) * (rising ? 1 : -1);
  };
  body.append(...[...body.rows].sort(compare));
}

const columnsOf = (figure) => [...figure.querySelectorAll("th")].map((cell) => cell.dataset.name);

function saveTable(figure) {
  const value = (cell) => (cell.matches(".n") ? valueOf(cell) : latin(cell.textContent));
  saveFigure(figure, columnsOf(figure), [...figure.querySelector("tbody").rows].map((row) => [...row.cells].map(value)));
}

function markOverflow(box) {
  box.classList.toggle("more", Math.abs(box.scrollLeft) + box.clientWidth < box.scrollWidth - 2);
}

let carried;
const lifeTables = () => (carried ??= unpack(document.querySelector("[data-file='life-tables.csv']").dataset.packed).then(JSON.parse));

function ageRows(table, fields) {
  const value = (text) => (text === "" ? null : Number.isNaN(+text) ? text : +text);
  return table.lines.split(" ").map((line) => Object.fromEntries(line.split(",").map((text, place) => [fields[place], value(text)])));
}

async function saveLifeTables() {
  const { fields, tables } = await lifeTables();
  const names = ["table_id", "dataset", "recipe", "area", "year", "sex", "name_en", "name_fa", ...fields];
  const rows = tables.flatMap((table) => ageRows(table, fields).map((row) => names.map((name) => row[name] ?? table[name])));
  save("life-tables.csv", csv([names, ...rows]));
}

function agesOf({ age, n }) {
  const ends = { first: digits(age), last: digits(age + n - 1) };
  return n === 1 ? ends.first : say(n ? "word.ages" : "word.open_ages", ends);
}

// An area with no table in that year keeps the one shown, whose title gives its year.
async function fillLifeTable(figure, { year, sex }) {
  const { fields, places, marks, notes, tables } = await lifeTables();
  const table = tables.find((table) => table.area === figure.dataset.follows && String(table.year) === year && table.sex === sex);
  if (!table) return;
  figure.querySelector("figcaption").textContent = table.title;
  figure.querySelector(".note span").textContent = `${notes[table.note]} ${say("life_tables.id", { id: `\u2066${table.table_id}\u2069` })}`;
  const body = figure.querySelector("tbody");
  body.replaceChildren();
  for (const row of ageRows(table, fields)) {
    const line = body.insertRow();
    line.insertCell().textContent = agesOf(row) + (marks[row.origin] ?? "");
    for (const name of columnsOf(figure).slice(1)) {
      Object.assign(line.insertCell(), { className: "n", textContent: row[name] === null ? "–" : printed(row[name], String(places[name])) });
    }
  }
}
