// Follows the reader's choice. A choice's blocks arrive ready-drawn, and live.js draws the live ones.
const onPhone = matchMedia("screen and (max-width: 40rem)");
// Only the profile that the address names is shown. Asking the layout instead would be slow.
const isShown = (part) => !part.closest("article:not(:target)");
const keyOf = (by, view) => by.map((name) => String(view[name])).join("|");

class Choice {
  constructor(holder) {
    this.holder = holder;
    this.by = holder.dataset.by.split(" ");
    this.key = keyOf(this.by, state.shown);
    this.pages = { [this.key]: holder.innerHTML };
    this.packs = new Map(holder.dataset.variants.split(" ").map((pack) => pack.split(":")));
  }

  async prepare(view) {
    const measure = this.by.includes("measure") ? view.measure : state.shown.measure;
    const packed = this.packs.get(measure);
    this.packs.delete(measure);
    if (packed) Object.assign(this.pages, JSON.parse(await unpack(packed)));
  }

  async contentFor(view) {
    const key = keyOf(this.by, view);
    if (key === this.key) return undefined;
    await this.prepare(view);
    this.key = key;
    return [document.createRange().createContextualFragment(this.pages[key] ?? "")];
  }
}

class Live {
  constructor(holder) {
    this.holder = holder;
    Object.assign(this, LIVE[holder.dataset.live]);
    this.key = keyOf(this.by, { ...state.shown, phone: onPhone.matches });
  }

  async prepare() {
    if (this.holder.dataset.live === "lifeTable") await lifeTables();
  }

  async contentFor(view) {
    const key = keyOf(this.by, { ...view, phone: onPhone.matches });
    if (key === this.key) return undefined;
    this.key = key;
    return this.draw(this.holder.dataset.of, view);
  }
}

const followers = [
  ...[...document.querySelectorAll(".choice")].map((holder) => new Choice(holder)),
  ...[...document.querySelectorAll("[data-live]")].map((holder) => new Live(holder)),
];
const shownFollowers = () => followers.filter(({ holder }) => isShown(holder));
let chosen = readAddress();

// All parts change together, so that the page never shows two choices at once.
async function refresh() {
  const view = { ...chosen };
  const parts = shownFollowers();
  const contents = await Promise.all(parts.map((part) => part.contentFor(view)));
  parts.forEach(({ holder }, place) => contents[place] && holder.replaceChildren(...contents[place]));
  for (const box of document.querySelectorAll("input[name=compare]")) box.checked = comparedAreas(view).includes(box.value);
  sortAsChosen(view.sort);
  highlight(view.area, view.year);
  for (const box of document.querySelectorAll(".scroll")) if (isShown(box)) markOverflow(box);
}

// One piece of work at a time, so that a slow one cannot land on a later choice.
let queue = Promise.all([document.fonts.ready, loadCarried().then(addPicker)]);
let waiting = 0;
function update(work = refresh) {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  queue = queue.then(work).catch(console.error).then(() => {
    waiting -= 1;
    document.body.setAttribute("aria-busy", String(waiting > 0));
  });
}

// Where a year lacks the chosen sex, the list that was not touched gives way.
function reconcile(sexWasTouched) {
  const { year, sex } = chosen;
  if (!state.pairs.length || state.pairs.some((pair) => pair[0] === year && pair[1] === sex)) return;
  [chosen.year, chosen.sex] = sexWasTouched ? state.pairs.findLast((pair) => pair[1] === sex) : state.pairs.find((pair) => pair[0] === year);
}

function choose(changes = {}, asNewEntry = true) {
  Object.assign(chosen, changes);
  reconcile("sex" in changes);
  writeAddress(chosen, asNewEntry);
  for (const list of document.querySelectorAll("select[name]")) if (list.name in chosen) list.value = chosen[list.name];
  showFound(chosen.area);
  show();
  update();
}

// An open profile is the marked area, unless the address names another.
function followAddress() {
  chosen = readAddress();
  choose({ area: chosen.area || (document.querySelector("article:target")?.dataset.area ?? "") }, false);
}

function toggleCompared({ value, checked }) {
  const others = comparedAreas(chosen).filter((area) => area !== value);
  choose({ compare: checked ? [...others, value] : others });
}

function search(text) {
  const areas = areasNamed(text);
  choose({ area: areas.length === 1 ? areas[0] : "" }, false);
}

function goToArea(area) {
  if (!Object.hasOwn(state.searched, area)) return;
  if (profiles.has(area)) location.assign(`#${profiles.get(area)}`);
  choose({ area }, !profiles.has(area));
}

document.addEventListener("change", ({ target }) => {
  if (target.name === "compare") toggleCompared(target);
  else if (LISTS.includes(target.name)) choose({ [target.name]: target.value });
});
document.addEventListener("input", ({ target }) => target.id === "search" && search(target.value));
document.addEventListener("submit", (event) => {
  event.preventDefault();
  goToArea(areasNamed(document.getElementById("search").value)[0]);
});
document.addEventListener("click", async (event) => {
  const { target } = event;
  const line = target.closest("tr[data-area], li[data-area]");
  if (target.closest("th[data-name]")) choose({ sort: nextSort(target.closest("th")) }, false);
  else if (target.matches(".table .save")) saveTable(target.closest("figure"));
  else if (target.matches(".save")) saveChart(target.closest("figure"));
  else if (target.dataset.file === "life-tables.csv") saveLifeTables();
  else if (target.dataset.file) save(target.dataset.file, await unpack(target.dataset.packed));
  else if (line && !event.ctrlKey && !event.metaKey && getSelection().isCollapsed) {
    event.preventDefault();
    if (line.matches("li")) goToArea(line.dataset.area);
    else if (Object.hasOwn(state.searched, line.dataset.area)) choose({ area: line.dataset.area }, false);
  }
});
// A name beside the map marks its area for as long as the pointer or the focus is on it.
let pointedAt = "";
for (const kind of ["pointerover", "focusin"]) {
  document.addEventListener(kind, ({ target }) => {
    const area = target.closest?.(".key li")?.dataset.area ?? "";
    if (area !== pointedAt) highlight(area || chosen.area, chosen.year);
    pointedAt = area;
  });
}
document.addEventListener("scroll", ({ target }) => target.matches?.(".scroll") && markOverflow(target), true);
addEventListener("popstate", followAddress);
addEventListener("hashchange", followAddress);
addEventListener("resize", () => update());
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((folded) => folded.setAttribute("open", "")));

document.getElementById("chooser")?.removeAttribute("hidden");
document.body.classList.add("ready");
followAddress();
// The choice changes the height of all that stands above the part that a link names. A reader who reloads far from it stays there.
update(() => {
  const target = document.querySelector(":target");
  const isNewVisit = performance.getEntriesByType("navigation")[0]?.type === "navigate";
  if (target && (isNewVisit || Math.abs(target.getBoundingClientRect().top) < innerHeight)) target.scrollIntoView();
});
// Unpacked ahead, so that the first change of year is as quick as the next.
update(() => Promise.all(shownFollowers().map((part) => part.prepare(chosen))));
