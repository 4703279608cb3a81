// Shows what the chosen family requires, and offers typed fields only if it can take them.

const form = document.querySelector("#deposit");
const typing = form.querySelector("[data-typing]");

export function showRequirements() {
  let takesTyped = true;
  for (const notice of form.querySelectorAll("[data-requires]")) {
    notice.hidden = notice.dataset.requires !== form.elements.family.value;
    if (!notice.hidden) takesTyped = "takesTyped" in notice.dataset;
  }
  if (!typing) return;
  // Text that is already there stays in view, since the form would be refused for it.
  const hasText = [...typing.querySelectorAll("input, textarea")].some(({ value }) => value);
  typing.hidden = !takesTyped && !hasText;
}

form.elements.family.addEventListener("change", showRequirements);
window.addEventListener("pageshow", showRequirements);
