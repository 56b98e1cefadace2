// The pages work without this script. It adds live progress, dropping of files, and a few conveniences.
"use strict";

function forgetKey() {
  const address = new URL(location);
  if (address.searchParams.has("key")) {
    address.searchParams.delete("key");
    history.replaceState(null, "", address);
  }
}

async function watch(work) {
  let state;
  try {
    state = await (await fetch(work.dataset.state)).json();
  } catch {
    document.getElementById("lost").hidden = false;
    return;
  }
  if (state.running) {
    const step = document.getElementById("step");
    if (step.textContent !== state.step) step.textContent = state.step;
    if (state.done) work.querySelector("progress").value = state.done;
    setTimeout(watch, 400, work);
  } else if ("inPlace" in work.dataset && !state.failed) {
    location.reload();
  } else {
    location.replace(work.dataset.page);
  }
}

function takeDrops(form) {
  const input = form.elements.files;
  const send = () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > input.dataset.mostBytes ? input.dataset.tooLarge : "");
    if (input.files.length) form.requestSubmit();
  };
  input.addEventListener("change", send);
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("dragleave", () => form.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

// What is stored must be what was checked.
function askForNewCheck(form) {
  form.addEventListener("input", (event) => {
    if ("describes" in event.target.dataset || !form.elements.store) return;
    form.elements.store.disabled = true;
    document.getElementById("check").classList.add("main");
    document.getElementById("changed").hidden = false;
  });
}

// Until its assumptions are shown, a newly chosen recipe is not the one that would be computed.
function hideOtherRecipe(form) {
  const assumptions = document.getElementById("assumptions");
  form.addEventListener("input", () => {
    assumptions.hidden = form.elements.recipe.value !== assumptions.elements.recipe.value;
  });
}

function saveOnce(link) {
  if (history.state?.saved) return;
  history.replaceState({ saved: true }, "");
  link.click();
}

function goBack(link) {
  link.addEventListener("click", (event) => {
    if (history.length < 2) return;
    event.preventDefault();
    history.back();
  });
}

forgetKey();
const behaviours = {
  "#work": watch,
  "#drop": takeDrops,
  "#review": askForNewCheck,
  "#recipes": hideOtherRecipe,
  "#file": saveOnce,
  "[data-back]": goBack,
};
for (const [selector, behave] of Object.entries(behaviours)) {
  document.querySelectorAll(selector).forEach((element) => behave(element));
}
