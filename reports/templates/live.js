// The blocks that the page draws for the reader's choice, from what carried.py gives it.
let held;

async function loadCarried() {
  held = JSON.parse(await unpack(state.carried));
  for (const [area, bySex] of Object.entries(held.lines ?? {})) {
    for (const [sex, line] of Object.entries(bySex)) {
      for (const row of [...line.tables, ...line.provisional]) Object.assign(row, { area, sex });
    }
  }
}

const storedLine = (area, sex) => held.lines[area]?.[sex] ?? { tables: [], provisional: [] };
const lineOf = (area, { sex, measure }) => storedLine(area, sex).tables.filter((table) => table.year && has(table[measure]));
const tableAt = (area, { year, sex }) => storedLine(area, sex).tables.find((table) => String(table.year ?? "None") === String(year));
// An area with no table in that year shows its latest. Each title gives the year, and the headlines say so.
const nearest = (area, view) => tableAt(area, view) ?? storedLine(area, view.sex).tables.at(-1);
const parentOf = (table) => tableAt(held.parents[table.area], { year: table.year ?? "None", sex: table.sex });
const keysOf = ({ area, year, sex }) => ({ area, year, sex });
const measureForm = ({ measure }) => String(held.places[measure]);
const withLimits = (field, form) => `${field}:${form} ${field}_low:${form} ${field}_high:${form}`;

function placeOf(table) {
  const year = table.year ? digits(table.year) : say("word.undated");
  return { area: state.names[table.area], year: year + table.mark, sex: say(`sex.${table.sex}`) };
}

const labelOf = (table) => say("word.table", placeOf(table));

// Names some of the tables. An area's name stands alone where all of its tables are meant.
function namedAmong(meant, tables) {
  const named = [...new Set(meant.map((table) => table.area))].map((area) => {
    const years = meant.filter((table) => table.area === area).map((table) => digits(table.year));
    const always = years.length === tables.filter((table) => table.area === area).length;
    return always ? state.names[area] : say("word.area_years", { area: state.names[area], years: listed(years) });
  });
  return { tables: listed(named) };
}

// For tables that stand together: that only some are corrected, and whose gaps were filled.
function dataCautions(tables) {
  const plain = tables.filter((table) => table.corrected === false);
  const filled = tables.filter((table) => table.filled);
  const cautions = [];
  if (plain.length && tables.some((table) => table.corrected)) cautions.push(say("source.mixed", namedAmong(plain, tables)));
  if (filled.length) cautions.push(say("source.filled", namedAmong(filled, tables)));
  return sentences(...cautions);
}

const sourceOf = (tables) => sentences(dataCautions(tables), ...tables.map((table) => held.repeated[table.source]));

function measureHeadlines(area, view) {
  const { measure } = view;
  if (measure === "e0") return [];
  const form = measureForm(view);
  const table = tableAt(area, view);
  const words = { measure: say(`measure.${measure}`), area: state.names[area] };
  if (!has(table?.[measure])) return [paragraph("warning", say("of_measure.none", words))];
  const figure = (one) => printed(one[measure], form) + one.mark;
  const qualified = (one) => figure(one) + (one.grade === "low" ? say("word.comma") + say("legend.low_trust") : "");
  const gap = (from, to, sign) => printed(to[measure] - from[measure], form + sign);

  const [low, high] = ["low", "high"].map((end) => table[`${measure}_${end}`]);
  const limits = has(low) ? say("word.limits", { low: printed(low, form), high: printed(high, form) }) : say("word.no_limits");
  const when = { year: state.years[view.year], sex: say(`sex.${view.sex}`) };
  const points = [[figure(table), say("of_measure.level", { ...words, ...when, value: figure(table), limits })]];

  const parts = (area === held.area ? held.parts : []).map((part) => tableAt(part, view)).filter((part) => has(part?.[measure]));
  const parent = parentOf(table);
  if (parts.length > 1) {
    parts.sort((a, b) => a[measure] - b[measure]);
    const [least, most] = [parts[0], parts.at(-1)];
    const ends = { low: qualified(least), lowest: state.names[least.area], high: qualified(most), highest: state.names[most.area] };
    points.push([gap(least, most, ""), sentences(say("of_measure.range", ends), dataCautions(parts))]);
  } else if (has(parent?.[measure])) {
    points.push([figure(parent), sentences(say("of_measure.parent", { parent: state.names[parent.area] }), dataCautions([table, parent]))]);
  }

  const ordinary = lineOf(area, view).filter((one) => !one.in_crisis);
  if (ordinary.length > 1) {
    const [first, last] = [ordinary[0], ordinary.at(-1)];
    const ends = { before: figure(first), first: digits(first.year), after: figure(last), last: digits(last.year) };
    points.push([gap(first, last, "+"), sentences(say("of_measure.change", ends), dataCautions([first, last]))]);
  }
  const trust = table.grade && say("of_measure.grade", { grade: say(`grade.${table.grade}`) });
  return [headlineList(points), paragraph(table.grade === "low" ? "warning" : "note", sentences(trust, held.cautions[measure]))];
}

function areaTrend(area, view) {
  const { measure, sex } = view;
  const rows = lineOf(area, view);
  if (rows.length < 2) return [];
  const label = state.names[area];
  const lines = [{ label, colour: BLUE, rows, main: true }];
  const provisional = measure === "e0" ? storedLine(area, sex).provisional : [];
  if (provisional.length) lines.push({ label, colour: BLUE, rows: provisional, main: true, provisional: true });
  const registered = rows.filter((row) => row.registered).map((row) => ({ ...keysOf(row), e0: row.registered }));
  if (measure === "e0" && registered.length) lines.push({ label: say("legend.registered"), colour: VERMILION, rows: registered, dashed: true });
  const parent = lineOf(held.parents[area], view);
  if (parent.length) lines.push({ label: state.names[held.parents[area]], colour: SOFT, rows: parent });

  const title = say(measure === "e0" ? "profile.trend" : "profile.measure", { measure: say(`measure.${measure}`), area: label, sex: say(`sex.${sex}`) });
  const note = sentences(provisional.length && say("trends.provisional"), storedLine(area, sex).note, held.cautions[measure], sourceOf([...rows, ...parent]));
  const form = measureForm(view);
  const layout = `series year sex ${withLimits(measure, form)} grade event`;
  return [chartFigure({ name: "area-trend", title, note, about: { area } }, overYears(lines, measure, form, 205, HALF), layout, lineLegend(lines, measure))];
}

function ratesChart(table, curves, keys) {
  const atMiddle = (row) => ({ ...row, ages: agesOf(row), at: row.age + row.n / 2, rate: 1000 * row.nmx, modelled: row.origin === "model" });
  const closed = curves.map((curve) => ({ ...curve, rows: curve.rows.filter((row) => row.n && row.nmx > 1e-7).map(atMiddle) }));
  const rows = closed.flatMap((curve) => curve.rows);
  const plot = overAges(closed, "rate", logAxis(rows.map((row) => row.rate), say("axis.rate")));
  if (rows.some((row) => row.modelled)) keys.push(legendEntry(say("legend.modelled_rate"), INK, "circle", false));
  const words = { name: "death-rates", title: say("profile.rates", { table: labelOf(table) }), note: sourceOf([table]), about: keysOf(table) };
  return chartFigure(words, plot, "series ages rate:2", keys);
}

function survivalChart(table, curves, keys) {
  const alive = curves.map((curve) => ({ ...curve, rows: curve.rows.map((row) => ({ ...row, at: row.age })) }));
  const words = { name: "survival", title: say("profile.survival", { table: labelOf(table) }), note: sourceOf([table]), about: keysOf(table) };
  return chartFigure(words, overAges(alive, "lx", linearAxis([0, 100000], 6, say("axis.lx"))), "series age:0 lx:0", keys);
}

function gapChart(table, parent) {
  const ages = held.repeated[table.gap.ages];
  const rows = ages.map((age, place) => {
    const group = { age, n: place + 1 < ages.length ? ages[place + 1] - age : null };
    return { ...group, ages: agesOf(group), contribution: table.gap.contributions[place] };
  });
  const title = say("profile.gap", { ...placeOf(table), parent: state.names[parent.area] });
  const words = { name: "gap-by-age", title, note: held.repeated[table.gap.note], about: { ...keysOf(table), area_from: parent.area } };
  return chartFigure(words, contributionBars(rows), "ages contribution:2+");
}

async function byAge(area, view) {
  const table = nearest(area, view);
  if (!table) return [];
  const parent = parentOf(table);
  const curveOf = async (one, colour, shape) => {
    const { rows } = await lifeTableOf(one.table_id);
    return { label: state.names[one.area], colour, shape, rows: rows.map((row) => ({ ...row, ...keysOf(one) })) };
  };
  const curves = [await curveOf(table, BLUE, "circle")];
  if (parent) curves.push(await curveOf(parent, SOFT, "line"));
  else if (held.standards[table.sex]) curves.push({ label: say("legend.who"), colour: GREY, shape: "dashes", rows: held.standards[table.sex] });
  const keys = () => curves.map(({ label, colour, shape }) => legendEntry(label, colour, shape));
  const beside = table.gap ? gapChart(table, parent) : survivalChart(table, curves, keys());
  return [element("div", { className: "pair" }, ratesChart(table, curves, keys()), beside)];
}

function correctionSteps(area, view) {
  const table = nearest(area, view);
  if (!table?.steps) return [];
  const { names, e0, changes } = table.steps;
  const rows = held.repeated[names].map((step, place) => ({ step: say(`step.${step}`) ?? step, e0: e0[place], step_change: changes[place] }));
  const title = say("corrections.steps", { table: labelOf(table) });
  return [tableFigure({ name: "correction-steps", title, note: sourceOf([table]), about: keysOf(table) }, "step e0:2 step_change:2+", rows)];
}

async function wholeLifeTable(area, view) {
  const table = nearest(area, view);
  if (!table) return [];
  const { title, note, rows, places, marks } = await lifeTableOf(table.table_id);
  const named = PERSIAN ? "" : say("life_tables.id", { id: table.table_id });
  const words = { name: "life-table", title, note: sentences(note, named), about: { ...keysOf(table), table_id: table.table_id } };
  const layout = ["ages", ...Object.entries(places).map((field) => field.join(":"))].join(" ");
  return [tableFigure(words, layout, rows.map((row) => ({ ...row, ages: agesOf(row) + (marks[row.origin] ?? "") })))];
}

function comparedLines(_, view) {
  const { lineColours, lineShapes } = state.looks;
  const lines = comparedAreas(view).map((area, place) => {
    const looks = { colour: lineColours[place % lineColours.length], shape: lineShapes[place % lineShapes.length] };
    return { ...looks, area, label: state.names[area], rows: lineOf(area, view), main: true };
  });
  const drawn = lines.filter((line) => line.rows.length);
  if (!drawn.length) return [paragraph("note", say("compare.empty"))];
  const doubted = drawn.filter((line) => line.rows.some((row) => row.grade === "low")).map((line) => line.label);
  const lacking = lines.filter((line) => !line.rows.length).map((line) => line.label);
  const note = sentences(
    lacking.length && say("compare.lacking", { areas: listed(lacking) }),
    doubted.length && say("compare.low_trust", { areas: listed(doubted) }),
    ...drawn.map((line) => storedLine(line.area, view.sex).note),
    held.cautions[view.measure],
    sourceOf(drawn.flatMap((line) => line.rows)),
  );
  const title = say("compare.title", { measure: say(`measure.${view.measure}`), sex: say(`sex.${view.sex}`) });
  const form = measureForm(view);
  const plot = overYears(drawn, view.measure, form, 280, onPhone.matches ? HALF : WIDE);
  return [chartFigure({ name: "compare", title, note }, plot, `series year ${withLimits(view.measure, form)} grade event`, lineLegend(drawn, view.measure))];
}

const comparedAreas = ({ compare }) => (compare ?? held.compared).filter((area) => held.comparable.includes(area));

// A box to tick for each area, before the chart that compares them.
function addPicker() {
  const boxes = (held.comparable ?? []).map((area) => {
    const label = element("label", {}, element("input", { type: "checkbox", name: "compare", value: area }), state.names[area]);
    label.dataset.area = area;
    return label;
  });
  const picker = element("fieldset", { className: "picker scripted" }, element("legend", {}, say("compare.pick")), ...boxes);
  document.querySelector("[data-live=compare]")?.after(picker);
}

// By the names that the sections give: the choices that each block follows, and the function that draws it.
const LIVE = {
  headlines: { by: ["year", "sex", "measure"], draw: measureHeadlines },
  trend: { by: ["sex", "measure"], draw: areaTrend },
  ages: { by: ["year", "sex"], draw: byAge },
  steps: { by: ["year", "sex"], draw: correctionSteps },
  lifeTable: { by: ["year", "sex"], draw: wholeLifeTable },
  compare: { by: ["sex", "measure", "compare", "phone"], draw: comparedLines },
};
