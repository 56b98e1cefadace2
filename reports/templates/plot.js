// Draws charts as charts/*.py does, for the choices that a page cannot carry ready-drawn.
const { BLUE, VERMILION, ORANGE, INK, SOFT, GREY, RULE, WHITE } = state.looks.colours;
const HALF = 340;
const WIDE = 710;
const TEXT = 10.5;
const SMALL = 9.5;
const FONT = "IBM Plex Sans Arabic";
const ruler = document.createElement("canvas").getContext("2d");

function widthOf(text, size) {
  ruler.font = `600 ${size}px "${FONT}"`;
  return ruler.measureText(text).width;
}

function svgElement(name, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [attribute, value] of Object.entries(attributes)) made.setAttribute(attribute, value);
  made.append(...children);
  return made;
}

const has = (value) => value !== undefined && value !== null;
const extent = (rows, field) => rows.flatMap((row) => [row[field], row[`${field}_low`], row[`${field}_high`]]).filter(has);
const through = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join(" ")}`;

// The first of 1, 2 and 5 times a power of ten that is as large.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least || 1));
  return [1, 2, 5, 10].map((factor) => power * factor).find((step) => step >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const last = Math.floor(high / step + 1e-9);
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, place) => step * (first + place));
}

// An axis has a range, and ticks that are each a place and its label.
function linearAxis(values, count, title = "", sign = "") {
  const room = 0.05 * (Math.max(...values) - Math.min(...values)) || 0.5;
  let low = Math.min(...values) - room;
  let high = Math.max(...values) + room;
  const step = roundStep((high - low) / count);
  if (multiples(step, low, high).length < 2) {
    low = step * Math.floor(low / step);
    high = step * Math.ceil(high / step);
  }
  const form = `${Math.max(0, -Math.floor(Math.log10(step)))}${sign}`;
  return { low, high, title, ticks: multiples(step, low, high).map((at) => [at, printed(at, form)]) };
}

function logAxis(values, title) {
  const low = Math.min(...values) / 1.3;
  const high = Math.max(...values, 10 * Math.min(...values)) * 1.3;
  const powers = multiples(1, Math.log10(low), Math.log10(high));
  return { low, high, title, log: true, ticks: powers.map((power) => [10 ** power, printed(10 ** power, `${Math.max(0, -power)}`)]) };
}

function yearAxis(years, count) {
  const [low, high] = [Math.min(...years), Math.max(...years)];
  const round = multiples(Math.max(1, roundStep((high - low) / count)), low, high);
  const places = round.length < 2 ? [...new Set([low, high])] : round;
  const under = places.map((year) => digits(year + state.looks.gregorianLead));
  return { low: low - 0.3, high: high + 0.3, ticks: places.map((year) => [year, digits(year)]), under };
}

function ageAxis(oldest) {
  return { low: -2, high: oldest + 2, title: say("axis.age"), ticks: multiples(20, 0, oldest).map((age) => [age, digits(age)]) };
}

function onto({ low, high, log }, start, end) {
  if (log) return (value) => start + ((end - start) * Math.log10(value / low)) / Math.log10(high / low);
  return (value) => start + ((end - start) * (value - low)) / (high - low);
}

class Canvas {
  constructor(width, height) {
    this.svg = svgElement("svg", { viewBox: `0 0 ${width} ${height}`, width, height, "stroke-linejoin": "round" });
  }

  // Each label is an x, a y on which it is centred, and a text.
  texts(labels, anchor, colour, size, weight = 400) {
    const directed = (text) => (PERSIAN && /\p{L}/u.test(text) ? `\u202b${text}\u202c` : text);
    const made = labels.map(([x, y, text]) => svgElement("text", { x: x.toFixed(1), y: (y + 0.34 * size).toFixed(1) }, directed(text)));
    this.svg.append(svgElement("g", { "text-anchor": anchor, fill: colour, "font-size": size, "font-weight": weight }, ...made));
  }

  lines(lines, colour, width, dashed = false) {
    const d = lines.filter((points) => points.length).map(through).join("");
    if (d) this.svg.append(svgElement("path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashed ? "4 3" : "none" }));
  }

  polygon(points, colour, opacity) {
    this.svg.append(svgElement("path", { d: `${through(points)}z`, fill: colour, opacity }));
  }

  marks(points, colour, shape, filled = true) {
    const d = points.map((point) => through([point]) + state.looks.shapes[shape]).join("");
    if (d) this.svg.append(svgElement("path", { d, fill: filled ? colour : WHITE, stroke: colour }));
  }
}

class Plot extends Canvas {
  constructor(width, height, x, y, top = 6, right = 13) {
    super(width, height);
    this.rows = [];
    this.left = 7 + Math.max(...y.ticks.map(([, label]) => widthOf(label, SMALL)));
    this.right = width - right;
    this.top = y.title ? top + 17 : top;
    this.bottom = height - 35;
    this.x = onto(x, this.left, this.right);
    this.y = onto(y, this.bottom, this.top);
    Object.assign(this.svg.dataset, { weight: 3, spots: "" });

    this.lines(y.ticks.map(([at]) => [[this.left, this.y(at)], [this.right, this.y(at)]]), RULE, 0.8);
    const ticks = x.ticks.map(([at]) => [[this.x(at), this.bottom], [this.x(at), this.bottom + 3]]);
    this.lines([[[this.left, this.bottom], [this.right, this.bottom]], ...ticks], GREY, 0.6);
    this.texts(y.ticks.map(([at, label]) => [this.left - 5, this.y(at), label]), "end", SOFT, SMALL);
    this.texts(x.ticks.map(([at, label]) => [this.x(at), this.bottom + 11, label]), "middle", SOFT, SMALL);
    if (x.under) this.texts(x.ticks.map(([at], place) => [this.x(at), this.bottom + 23, x.under[place]]), "middle", SOFT, SMALL - 1);
    if (x.title) this.texts([[(this.left + this.right) / 2, height - 8, x.title]], "middle", SOFT, SMALL);
    if (y.title) this.texts([[1, top + 3, y.title]], "start", SOFT, SMALL);
  }

  points(rows, x, y) {
    return rows.filter((row) => has(row[y])).map((row) => [this.x(row[x]), this.y(row[y])]);
  }

  spot(x, y, row) {
    this.svg.dataset.spots += `${Math.trunc(x)},${Math.trunc(y)} `;
    this.rows.push(row);
  }

  spots(rows, x, y) {
    for (const row of rows) this.spot(this.x(row[x]), this.y(row[y]), row);
  }
}

// The runs of years that follow one another.
function unbroken(rows) {
  const runs = [];
  for (const row of rows) {
    if (row.year === runs.at(-1)?.at(-1).year + 1) runs.at(-1).push(row);
    else runs.push([row]);
  }
  return runs;
}

function drawLine(plot, { rows, colour, main, dashed, provisional, shape = "circle" }, field) {
  const runs = unbroken(rows);
  plot.lines(runs.map((run) => plot.points(run, "year", field)), colour, main ? 1.9 : 1.2, dashed || provisional);
  plot.lines(runs.slice(1).map((run, place) => plot.points([runs[place].at(-1), run[0]], "year", field)), colour, 0.5, true);
  for (const run of main ? runs : []) {
    const [low, high] = ["low", "high"].map((end) => plot.points(run, "year", `${field}_${end}`));
    if (low.length > 1) plot.polygon([...low, ...high.reverse()], colour, 0.17);
    else plot.lines([[...low, ...high]], colour, 1);
  }
  const marked = main ? rows : runs.filter((run) => run.length === 1).flat();
  plot.marks(plot.points(marked, "year", field), colour, shape, !provisional);
}

function drawEvents(plot, { rows, colour }, field, labelled) {
  for (const { year, events = [], [field]: value } of rows) {
    const x = plot.x(year);
    const step = plot.y(value) + 12 * events.length + 4 < plot.bottom ? 12 : -12;
    const onTheRight = x > (plot.left + plot.right) / 2;
    events.forEach(([kind, , label], place) => {
      const y = plot.y(value) + step * (place + 1);
      plot.marks([[x, y]], colour, kind, kind === "shock");
      if (labelled && label) plot.texts([[onTheRight ? x - 8 : x + 8, y, label]], onTheRight ? "end" : "start", INK, SMALL);
    });
  }
}

// One row for each year that is a crisis in all the main lines.
function crisisRows(lines) {
  const rows = lines.filter((line) => line.main).flatMap((line) => line.rows);
  const calm = new Set(rows.filter((row) => !row.in_crisis).map((row) => row.year));
  const byYear = new Map(rows.filter((row) => !calm.has(row.year)).map((row) => [row.year, row]));
  return [...byYear.values()].sort((a, b) => a.year - b.year);
}

function overYears(lines, field, form, height, width) {
  const x = yearAxis(lines.flatMap((line) => line.rows.map((row) => row.year)), Math.trunc(width / 50));
  const values = lines.flatMap((line) => (line.main ? extent(line.rows, field) : line.rows.map((row) => row[field])));
  const ending = lines.filter((line) => line.rows.at(-1).year > x.high - 1);
  const ends = (ending.length > 10 ? [] : ending).map(({ rows, colour }) => ({ value: rows.at(-1)[field], colour }));
  const room = Math.max(10, ...ends.map(({ value }) => widthOf(printed(value, form), TEXT)));
  const plot = new Plot(width, height, x, linearAxis(values, Math.trunc(height / 28)), 9, room + 5);
  for (const run of unbroken(crisisRows(lines))) {
    const left = Math.max(plot.left, plot.x(run[0].year - 0.5));
    const right = Math.min(plot.right, plot.x(run.at(-1).year + 0.5));
    plot.polygon([[left, plot.top], [right, plot.top], [right, plot.bottom], [left, plot.bottom]], ORANGE, 0.12);
  }
  for (const line of [...lines.filter((line) => !line.main), ...lines.filter((line) => line.main)]) drawLine(plot, line, field);
  const main = lines.filter((line) => line.main && !line.provisional);
  for (const line of main) drawEvents(plot, line, field, main.length === 1);
  for (const line of lines) plot.spots(line.rows.map((row) => ({ ...row, series: line.label })), "year", field);
  // The last values stand in the right margin, moved apart where they meet.
  let floor = plot.bottom + TEXT;
  for (const { value, colour } of ends.sort((a, b) => a.value - b.value)) {
    floor = Math.min(plot.y(value), floor - TEXT - 2);
    plot.texts([[plot.right + 2, floor, printed(value, form)]], "start", colour, TEXT, 600);
  }
  return plot;
}

// The first curve is drawn on top. Ages whose rates are a model's are hollow.
function overAges(curves, field, y) {
  const plot = new Plot(HALF, 190, ageAxis(Math.max(...curves.flatMap((curve) => curve.rows.map((row) => row.at)))), y);
  for (const { rows, colour, shape } of [...curves].reverse()) {
    plot.lines([plot.points(rows, "at", field)], colour, 1.2, shape === "dashes");
    if (!(shape in state.looks.shapes)) continue;
    plot.marks(plot.points(rows.filter((row) => !row.modelled), "at", field), colour, shape);
    plot.marks(plot.points(rows.filter((row) => row.modelled), "at", field), colour, shape, false);
  }
  for (const curve of curves) plot.spots(curve.rows.map((row) => ({ ...row, series: curve.label })), "at", field);
  return plot;
}

// Each bar is as wide as its age group. That of infants is widened, to be seen.
function contributionBars(rows) {
  const y = linearAxis([0, ...extent(rows, "contribution")], 5, say("axis.contribution"), "+");
  const plot = new Plot(HALF, 190, { ...ageAxis(rows.at(-1).age + 5), low: -4 }, y);
  const base = plot.y(0);
  for (const row of rows) {
    const start = plot.x(row.age < 1 && row.n === 1 ? -2.5 : row.age) + 0.4;
    const end = plot.x(row.age + (row.n ?? 5)) - 0.4;
    const top = plot.y(row.contribution);
    plot.polygon([[start, top], [end, top], [end, base], [start, base]], row.contribution > 0 ? BLUE : VERMILION, 1);
    plot.spot((start + end) / 2, top, row);
  }
  plot.lines([[[plot.left, base], [plot.right, base]]], INK, 0.8);
  return plot;
}
