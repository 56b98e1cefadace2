// Numbers and words as the page prints them, and files to save.
const state = JSON.parse(document.getElementById("state").textContent);
const PERSIAN = document.documentElement.lang === "fa";
const DIGITS = "۰۱۲۳۴۵۶۷۸۹";
const DIRECTION_MARKS = /[\u202a-\u202e\u2066-\u2069]/g;
const KEYS = ["area", "year", "sex"];

const say = (key, blanks = {}) => state.words[key]?.replace(/{{|}}|{(\w+)}/g, (found, name) => (name ? blanks[name] : found[0]));
const digits = (text) => (PERSIAN ? String(text).replace(/\d/g, (digit) => DIGITS[digit]).replace(".", "/") : String(text));
const plain = (text) => text.replace(DIRECTION_MARKS, "");
const latin = (text) => plain(text).replace(/[۰-۹]/g, (digit) => DIGITS.indexOf(digit));
const parsed = (text) => latin(text).replace("/", ".").replace("−", "-").replace(/[,+–]/g, "");

// `form` is the number of decimals, and then "+" for a sign.
function printed(value, form) {
  const places = { minimumFractionDigits: +form[0], maximumFractionDigits: +form[0] };
  const signDisplay = form.endsWith("+") ? "exceptZero" : "negative";
  const text = digits(value.toLocaleString("en", { ...places, signDisplay, useGrouping: !PERSIAN }).replace("-", "−"));
  return PERSIAN ? `\u2066${text}\u2069` : text;
}

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

// A spreadsheet would run text that starts like a formula.
function field(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${plain(value).replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

const csv = (rows) => rows.map((row) => `${row.map(field).join(",")}\n`).join("");

function save(file, text) {
  const link = document.createElement("a");
  // Excel needs the byte-order mark to read Persian.
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = file;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// As in map-1396-male-e60.csv: the figure, what all its rows share, and the measure that it shows.
function fileName(figure, rows, about) {
  const shared = KEYS.filter((key) => rows.every((row) => row[key] === rows[0][key])).map((key) => about[key] ?? rows[0][key]);
  const keys = new Set([about.area, about.area_from, about.year_from, about.sex_from, ...shared]);
  const measures = Object.keys(rows[0]).filter((name) => say(`measure.${name}`) && !figure.matches(".table"));
  const parts = [figure.dataset.name, ...keys, ...measures].filter((part) => part !== undefined && part !== null);
  return `${parts.join("-").replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 150)}.csv`;
}

// Each row says its area, year and sex, and carries the figure's title and note, so that it keeps its source.
function saveFigure(figure, own) {
  const about = JSON.parse(figure.dataset.about ?? "{}");
  const [table, note] = ["figcaption", ".note span"].map((part) => figure.querySelector(part).textContent.trim());
  const rows = own.map((row) => {
    const whole = { ...about, ...row, table, note };
    const named = whole.area ? { [Object.hasOwn(row, "name") && !row.area ? "area_name" : "name"]: state.names[whole.area] } : {};
    return { ...named, ...whole };
  });
  const held = new Set(rows.flatMap(Object.keys));
  const names = [...new Set(["area", "area_name", "name", "year", "sex", ...held])].filter((name) => held.has(name));
  save(fileName(figure, rows, about), csv([names, ...rows.map((row) => names.map((name) => row[name]))]));
}
