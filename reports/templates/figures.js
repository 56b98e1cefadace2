// Makes the same figures as blocks.html. Every text goes in as a text node, so none is read as markup.
function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

const sentences = (...texts) => [...new Set(texts)].filter(Boolean).join(" ");
const paragraph = (className, text) => element("p", { className }, text);
// A layout lists fields, each with its decimals, as in "name change:2+". A bare field is text.
const formsOf = (layout) => layout.split(" ").map((part) => [part.split(":")[0], part.split(":")[1] ?? ""]);

function listed(items) {
  if (items.length < 2) return items.join("");
  return say("word.and", { first: items.slice(0, -1).join(say("word.comma")), last: items.at(-1) });
}

function legendEntry(label, colour, shape, filled = true) {
  const swatch = new Canvas(18, 10);
  if (shape === "band") swatch.polygon([[1, 0], [17, 0], [17, 10], [1, 10]], colour, 0.25);
  else if (shape in state.looks.shapes) swatch.marks([[9, 5]], colour, shape, filled);
  else swatch.lines([[[0, 5], [18, 5]]], colour, 1.6, shape === "dashes");
  return element("li", {}, swatch.svg, label);
}

function lineLegend(lines, field) {
  const main = lines.filter((line) => line.main);
  const rows = main.flatMap((line) => line.rows);
  const toldByShape = new Set(main.map((line) => line.shape)).size > 1;
  const shapeOf = (line) => (toldByShape ? line.shape : line.dashed ? "dashes" : "line");
  const keys = lines.filter((line) => !line.provisional).map((line) => legendEntry(line.label, line.colour, shapeOf(line)));
  if (lines.some((line) => line.provisional)) keys.push(legendEntry(say("legend.provisional"), INK, "circle", false));
  if (rows.some((row) => has(row[`${field}_low`]))) keys.push(legendEntry(say("legend.limits"), toldByShape ? INK : main[0].colour, "band"));
  const crises = crisisRows(lines);
  if (crises.length) keys.push(legendEntry(say(crises.every((row) => row.in_pandemic) ? "legend.pandemic" : "legend.crisis"), ORANGE, "band"));
  for (const kind of ["shock", "backlog", "break"]) {
    if (rows.some((row) => row.events?.some(([own]) => own === kind))) keys.push(legendEntry(say(`legend.${kind}`), INK, kind, kind === "shock"));
  }
  return keys;
}

function framed(word, { name, title, note, about = {} }, ...content) {
  const caption = element("figcaption", {}, title);
  caption.dataset.word = say(`page.${word}`);
  const button = element("button", { type: "button", className: "save scripted" }, say("page.save"));
  const figure = element("figure", { className: word === "table" ? "table" : "" }, caption, ...content);
  figure.append(element("p", { className: "note" }, element("span", {}, note), " ", button));
  Object.assign(figure.dataset, { name, about: JSON.stringify(about) });
  return figure;
}

function focusable(className, title, content) {
  const box = element("div", { className, tabIndex: 0 }, content);
  box.setAttribute("role", "group");
  box.setAttribute("aria-label", title);
  return box;
}

function chartFigure(words, plot, layout, keys = []) {
  const own = formsOf(layout);
  const hidden = KEYS.filter((key) => !own.some(([name]) => name === key)).map((key) => [key, "key"]);
  const shown = (value, form) => (has(value) && /^\d/.test(form) ? +value.toFixed(+form[0]) : value ?? null);
  const columns = [...hidden, ...own].map(([name, form]) => [name, form, plot.rows.map((row) => shown(row[name], form))]);
  const data = JSON.stringify({ count: plot.rows.length, columns: columns.filter(([, , values]) => values.some(has)) });
  const legend = keys.length ? [element("ul", { className: "legend" }, ...keys)] : [];
  return framed("figure", words, ...legend, focusable("chart", words.title, plot.svg), element("script", { type: "application/json" }, data));
}

function tableFigure(words, layout, rows) {
  const columns = formsOf(layout).filter(([name]) => rows.some((row) => has(row[name])));
  const headings = columns.map(([name, form]) => {
    const label = say(`column.${name}`);
    const heading = element("th", { scope: "col", className: form ? "n" : "" }, element("button", { type: "button" }, label));
    Object.assign(heading.dataset, { name, label });
    return heading;
  });
  const cell = (value, form) => (form ? element("td", { className: "n" }, has(value) ? printed(value, form) : "–") : element("td", {}, value));
  const lines = rows.map((row) => element("tr", {}, ...columns.map(([name, form]) => cell(row[name], form))));
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...lines));
  return framed("table", words, focusable("scroll", words.title, table));
}

// Each point is a figure and its sentence.
function headlineList(points) {
  const lines = points.map(([figure, text]) => element("div", {}, element("dt", {}, figure), element("dd", {}, text)));
  return element("dl", { className: "headlines" }, ...lines);
}
