// The reader's choices live in the page's address: ?year=1396&sex=male&measure=e60&area=IR-05#profile-IR-05
const LISTS = ["year", "sex", "measure", "table"];
const optionsOf = (name) => [...(document.querySelector(`select[name=${name}]`)?.options ?? [])].map((option) => option.value);

// A value that the page does not have gives way to the one that it shows first.
function readAddress() {
  const given = new URLSearchParams(location.search);
  const view = { ...state.shown, area: "", compare: undefined, sort: given.get("sort") ?? "" };
  for (const name of LISTS) if (optionsOf(name).includes(given.get(name))) view[name] = given.get(name);
  if (Object.hasOwn(state.searched, given.get("area"))) view.area = given.get("area");
  if (given.has("compare")) view.compare = [...new Set(given.getAll("compare"))].filter(Boolean);
  return view;
}

// Year, sex and measure are always written, so that a link keeps its meaning when later years are added.
function writeAddress(view, asNewEntry) {
  const address = new URL(location.href);
  const given = address.searchParams;
  for (const name of [...LISTS, "area", "compare", "sort"]) given.delete(name);
  for (const name of ["year", "sex", "measure"]) if (optionsOf(name).length) given.set(name, view[name]);
  if (view.table !== state.shown?.table) given.set("table", view.table);
  if (view.area) given.set("area", view.area);
  if (view.sort) given.set("sort", view.sort);
  if (view.compare?.length === 0) given.set("compare", "");
  for (const area of view.compare ?? []) given.append("compare", area);
  if (address.href === location.href) return;
  try {
    history[asNewEntry ? "pushState" : "replaceState"](null, "", address);
  } catch {
    // A page in a sandboxed frame has no address of its own. It still follows the choice.
  }
}
