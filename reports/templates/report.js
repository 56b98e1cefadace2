// Follows the reader's choice. Every chart arrives ready-drawn, for each choice that it follows.
const chosen = { ...state.shown };
const keyOf = (choice) => choice.dataset.by.split(" ").map((name) => chosen[name]).join("|");
const choices = [...document.querySelectorAll(".choice")].map((holder) => ({ holder, key: keyOf(holder), pages: { [keyOf(holder)]: holder.innerHTML } }));

async function refresh() {
  for (const choice of choices) {
    const key = keyOf(choice.holder);
    if (key === choice.key) continue;
    if (!(key in choice.pages)) Object.assign(choice.pages, JSON.parse(await unpack(choice.holder.dataset.variants)));
    choice.holder.innerHTML = choice.pages[key] ?? "";
    choice.key = key;
  }
  const wanted = `${chosen.year}|${chosen.sex}`;
  for (const figure of document.querySelectorAll("[data-follows]")) {
    if (figure.offsetParent && (figure.dataset.filled ?? `${state.shown.year}|${state.shown.sex}`) !== wanted) {
      await fillLifeTable(figure, chosen);
      figure.dataset.filled = wanted;
    }
  }
  document.querySelectorAll(".scroll").forEach(markOverflow);
}

// One piece of work at a time, so that a slow one cannot land on a later choice.
let queue = document.fonts.ready;
let waiting = 0;
function update() {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  queue = queue.then(refresh).catch(console.error).then(() => {
    waiting -= 1;
    document.body.setAttribute("aria-busy", String(waiting > 0));
  });
}

// Where a year lacks the chosen sex, the list that was not touched gives way.
function choose(name, value) {
  if (name) chosen[name] = value;
  if (["year", "sex"].includes(name) && !state.pairs.some(([year, sex]) => year === chosen.year && sex === chosen.sex)) {
    [chosen.year, chosen.sex] = name === "year" ? state.pairs.find(([year]) => year === value) : state.pairs.findLast(([, sex]) => sex === value);
  }
  for (const list of document.querySelectorAll("select[name]")) if (list.name in chosen) list.value = chosen[list.name];
  show();
  update();
}

document.addEventListener("change", ({ target }) => target.name in chosen && choose(target.name, target.value));
document.addEventListener("click", async ({ target }) => {
  if (target.closest("th[data-name]")) sortBy(target.closest("th"));
  else if (target.matches(".table .save")) saveTable(target.closest("figure"));
  else if (target.matches(".save")) saveChart(target.closest("figure"));
  else if (target.dataset.file === "life-tables.csv") saveLifeTables();
  else if (target.dataset.file) save(target.dataset.file, await unpack(target.dataset.packed));
});
document.addEventListener("scroll", ({ target }) => target.matches?.(".scroll") && markOverflow(target), true);
addEventListener("hashchange", update);
addEventListener("resize", update);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((folded) => folded.setAttribute("open", "")));

document.getElementById("chooser")?.removeAttribute("hidden");
document.body.classList.add("ready");
choose();
