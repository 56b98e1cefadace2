// One area, marked in every map, chart, table and list, and the search that finds it.
const marked = new WeakMap();
const OVER_YEARS = "[data-name=trend], [data-name=area-trend], [data-name=compare], [data-name=sex-gap]";

// An outline on a map, a frame for a panel, a band for a line of a list, and else a ring for each point.
function areaMarks(svg, spots, area) {
  const own = spots.filter((spot) => spot.row.area === area);
  const shape = [...svg.querySelectorAll("use")].find((use) => use.href.baseVal === `#${area}`);
  const { width, height } = svg.viewBox.baseVal;
  if (shape) shape.closest("g[transform]").append(svgElement("use", { class: "marked", href: `#${area}` }));
  else if (own.length && own.length === spots.length) svg.prepend(svgElement("rect", { class: "marked", width, height }));
  else if (own.length && !svg.closest(OVER_YEARS) && own.every(({ at }) => at[1] === own[0].at[1]) && !svg.closest("[data-name=isoclines]")) {
    svg.prepend(svgElement("rect", { class: "marked", y: own[0].at[1] - 6.5, width, height: 14 }));
  } else svg.append(...own.map(({ at }) => svgElement("circle", { class: "marked", cx: at[0], cy: at[1], r: 5.5 })));
}

function yearMark(svg, spots, year) {
  const spot = spots.find(({ row }) => String(row.year) === year);
  const foot = svg.viewBox.baseVal.height - 35;
  if (spot) svg.prepend(svgElement("path", { class: "marked-year", d: `M${spot.at[0] + 0.5} 9V${foot}` }));
}

function markChart(chart, area, year) {
  const wanted = { area, year: chart.closest(OVER_YEARS) ? year : "" };
  const before = marked.get(chart) ?? { area: "", year: "" };
  if (before.area === wanted.area && before.year === wanted.year) return;
  marked.set(chart, wanted);
  for (const old of chart.querySelectorAll(".marked, .marked-year")) old.remove();
  const spots = spotsOf(chart);
  const ofSeveralAreas = new Set(spots.map((spot) => spot.row.area).filter(has)).size > 1;
  for (const svg of chart.children) {
    const own = spots.filter((spot) => spot.svg === svg);
    if (wanted.area && ofSeveralAreas && !chart.closest("article, #profile, #whole")) areaMarks(svg, own, wanted.area);
    if (wanted.year) yearMark(svg, own, wanted.year);
  }
}

function highlight(area, year) {
  for (const chart of document.querySelectorAll(".chart")) if (isShown(chart)) markChart(chart, area, year);
  for (const line of document.querySelectorAll("tr[data-area], li[data-area], label[data-area]")) {
    line.classList.toggle("marked", line.dataset.area === area);
  }
  for (const table of document.querySelectorAll("[data-name=years] tbody")) {
    for (const line of isShown(table) ? table.rows : []) line.classList.toggle("marked", latin(line.cells[0].textContent) === year);
  }
}

// Case, accents, spaces and the Arabic forms of Persian letters do not count.
function searchable(text) {
  const letters = latin(text).toLowerCase().normalize("NFD").replace(/[\p{M}\p{Cf}\s-]/gu, "");
  return letters.replace(/[يى]/g, "ی").replace(/ك/g, "ک");
}

// The area that has the whole text as a name, or else those whose names start with it, or else hold it.
function areasNamed(text) {
  const wanted = searchable(text);
  const tests = [(name) => name === wanted, (name) => name.startsWith(wanted), (name) => name.includes(wanted)];
  const passing = (test) => Object.keys(state.searched).filter((area) => state.searched[area].map(searchable).some(test));
  return wanted ? tests.map(passing).find((areas) => areas.length) ?? [] : [];
}

function showFound(area) {
  const box = document.getElementById("search");
  if (!box) return;
  if (area && !areasNamed(box.value).includes(area)) box.value = plain(state.names[area]);
  if (!area && document.activeElement !== box) box.value = "";
  const words = { area: state.names[area] };
  let found = box.value.trim() && !areasNamed(box.value).length ? say("page.not_found") : "";
  if (area && !profiles.has(area)) found = say("page.marked", words);
  else if (area && location.hash !== `#${profiles.get(area)}`) found = element("a", { href: `#${profiles.get(area)}` }, say("page.open_profile", words));
  const output = document.getElementById("found");
  if (output.textContent !== (found.textContent ?? found)) output.replaceChildren(found);
}
