// Sorting and saving tables, and the life tables that the page carries.
function valueOf(cell) {
  if (!cell.matches(".n")) return cell.textContent.trim();
  const text = parsed(cell.textContent).trim();
  return text ? +text : null;
}

function sortBy(header, rising) {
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

// An order is a table's name, a column's and a direction, as in "provinces.e0.descending".
function nextSort(header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
  return [header.closest("figure").dataset.name, header.dataset.name, direction].join(".");
}

// The rows of each sorted table, in the order in which they came.
const unsorted = new WeakMap();

function sortAsChosen(order) {
  const [name, column, direction] = order.split(".");
  const wanted = [...document.querySelectorAll("th")].filter((header) => header.dataset.name === column && header.closest("figure").dataset.name === name);
  for (const header of document.querySelectorAll("th[aria-sort]")) {
    if (wanted.includes(header)) continue;
    const body = header.closest("table").tBodies[0];
    header.removeAttribute("aria-sort");
    body.append(...unsorted.get(body));
  }
  for (const header of wanted) {
    const body = header.closest("table").tBodies[0];
    if (!unsorted.has(body)) unsorted.set(body, [...body.rows]);
    if (header.getAttribute("aria-sort") !== direction) sortBy(header, direction === "ascending");
  }
}

function saveTable(figure) {
  const names = [...figure.querySelectorAll("th")].map((cell) => cell.dataset.name);
  const value = (cell) => (cell.matches(".n") ? valueOf(cell) : latin(valueOf(cell)));
  const rows = [...figure.querySelector("tbody").rows].map((row) => {
    const cells = Object.fromEntries([...row.cells].map((cell, place) => [names[place], value(cell)]));
    return row.dataset.area ? { area: row.dataset.area, ...cells } : cells;
  });
  saveFigure(figure, rows);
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

async function lifeTableOf(id) {
  const { fields, places, marks, notes, tables } = await lifeTables();
  const table = tables.find(({ table_id }) => table_id === id);
  return { title: table.title, note: notes[table.note], rows: ageRows(table, fields), places, marks };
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
