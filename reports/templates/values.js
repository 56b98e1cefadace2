// Numbers and words as the page prints them, and files to save.
const state = JSON.parse(document.getElementById("state").textContent);
const PERSIAN = document.documentElement.lang === "fa";
const DIGITS = "۰۱۲۳۴۵۶۷۸۹";
const DIRECTION_MARKS = /[\u202a-\u202e\u2066-\u2069]/g;

const say = (key, blanks = {}) => state.words[key]?.replace(/{(\w+)}/g, (_, name) => blanks[name]);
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

// Each row carries the figure's title and note, so that the numbers keep their source.
function saveFigure(figure, names, rows) {
  const about = ["figcaption", ".note span"].map((part) => figure.querySelector(part).textContent);
  save(`${figure.dataset.name}.csv`, csv([[...names, "table", "note"], ...rows.map((row) => [...row, ...about])]));
}
