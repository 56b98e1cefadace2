// Values on hovering, touching or with the arrow keys. A drawing lists where each row of its chart's data lies.
const tip = document.getElementById("tip");
const profiles = new Map([...document.querySelectorAll("article[data-area]")].map((one) => [one.dataset.area, one.id]));
const read = new WeakMap();
let active;

// A column is a list of values, one value for all rows, or the places of its rows in a list of texts.
function valueAt(column, place) {
  if (column?.texts) return column.texts[column.places[place]];
  return Array.isArray(column) ? column[place] : column;
}

function dataOf(figure) {
  const { count, columns } = JSON.parse(figure.querySelector("script").textContent);
  const rowAt = (place) => Object.fromEntries(columns.map(([name, , values]) => [name, valueAt(values, place)]));
  return { forms: Object.fromEntries(columns.map(([name, form]) => [name, form])), rows: Array.from({ length: count }, (_, place) => rowAt(place)) };
}

function spotsOf(chart) {
  if (!read.has(chart)) {
    const { forms, rows } = dataOf(chart.closest("figure"));
    const places = [...chart.children].flatMap((svg) => (svg.dataset.spots.match(/\S+/g) ?? []).map((at) => ({ svg, at: at.split(",").map(Number) })));
    read.set(chart, places.map((place, index) => ({ ...place, index, chart, forms, row: rows[index] })));
  }
  return read.get(chart);
}

function linesOf({ forms, row }) {
  const given = Object.keys(forms).filter((name) => row[name] !== null && forms[name] !== "key" && name !== "event");
  const word = (name, value) => (name === "area" ? state.names[value] : say(`${name}.${value}`)) ?? (typeof value === "number" ? digits(value) : value);
  const heading = given.filter((name) => !forms[name] && name !== "grade").map((name) => word(name, row[name]));
  const values = given.filter((name) => (forms[name] || name === "grade") && !/_(low|high)$/.test(name)).map((name) => {
    const [value, first, last] = [name, `${name}_low`, `${name}_high`].map((key) => given.includes(key) && (forms[key] ? printed(row[key], forms[key]) : word(key, row[key])));
    return `${say(`column.${name}`)}: ${value}${first ? ` (${say("word.span", { first, last })})` : ""}`;
  });
  return [heading.join(say("word.comma")), ...values, row.event].filter(Boolean);
}

function show(spot) {
  if (spot === active) return;
  document.querySelector(".ring")?.remove();
  active?.chart.classList.remove("linked");
  active = spot;
  tip.replaceChildren(...(spot ? linesOf(spot) : []).map((textContent) => Object.assign(document.createElement("div"), { textContent })));
  if (!spot) return;
  spot.chart.classList.toggle("linked", leadsSomewhere(spot));
  const shape = [...spot.svg.querySelectorAll("use")].find((use) => use.href.baseVal === `#${spot.row.area}`);
  const ring = document.createElementNS(spot.svg.namespaceURI, shape ? "use" : "circle");
  const look = shape ? { href: shape.href.baseVal } : { cx: spot.at[0], cy: spot.at[1], r: 6 };
  for (const [name, value] of Object.entries({ ...look, class: "ring" })) ring.setAttribute(name, value);
  (shape?.closest("g[transform]") ?? spot.svg).append(ring);
  const { x, y } = new DOMPoint(...spot.at).matrixTransform(spot.svg.getScreenCTM());
  const [wide, tall] = [tip.offsetWidth, tip.offsetHeight];
  tip.style.left = `${scrollX + Math.max(4, Math.min(x - wide / 2, document.documentElement.clientWidth - wide - 4))}px`;
  tip.style.top = `${scrollY + (y - tall > 90 ? y - tall - 18 : y + 18)}px`;
}

function spotAt({ target, clientX, clientY }) {
  const svg = target.closest?.(".chart > svg");
  if (!svg) return undefined;
  const spots = spotsOf(svg.parentElement).filter((spot) => spot.svg === svg);
  if (target.matches("use")) return spots.find((spot) => `#${spot.row.area}` === target.href.baseVal);
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
  const away = ({ at }) => Math.hypot((at[0] - x) * svg.dataset.weight, at[1] - y);
  const reach = svg.querySelector("use") ? 14 : Infinity;
  return spots.filter((spot) => away(spot) < reach).sort((a, b) => away(a) - away(b))[0];
}

const leadsSomewhere = (spot) => spot?.forms.area === "" && !spot.chart.closest("article") && Object.hasOwn(state.searched, spot.row.area);
const follow = (spot) => leadsSomewhere(spot) && goToArea(spot.row.area);
const saveChart = (figure) => saveFigure(figure, dataOf(figure).rows);

// A shape's title is its name for a page without a script. Here the browser would show it over our own tip.
document.addEventListener("pointerover", ({ target }) => {
  const title = target.matches?.("use") && target.parentElement.querySelector(":scope > title");
  if (!title) return;
  target.parentElement.setAttribute("aria-label", title.textContent);
  title.remove();
});
document.addEventListener("pointermove", (event) => event.pointerType === "mouse" && show(spotAt(event)));
// A finger cannot hover, so its first touch shows the values and its second goes to the area.
document.addEventListener("click", (event) => {
  const spot = spotAt(event);
  if (spot) event.preventDefault();
  if (spot && spot === active) follow(spot);
  else show(spot);
});
document.addEventListener("focusout", ({ target }) => target === active?.chart && show());
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") show();
  if (!event.target.matches(".chart")) return;
  const spots = spotsOf(event.target);
  const now = active?.chart === event.target ? active.index : -1;
  const next = { ArrowRight: now + 1, ArrowDown: now + 1, ArrowLeft: now - 1, ArrowUp: now - 1, Home: 0, End: Infinity }[event.key];
  if (event.key === "Enter") follow(active);
  if (next === undefined) return;
  event.preventDefault();
  show(spots[Math.max(0, Math.min(next, spots.length - 1))]);
  document.querySelector(".ring")?.scrollIntoView({ block: "nearest" });
});
