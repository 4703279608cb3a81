// Keeps what is ticked in a form while its reader opens other folders or pages of the list.
// Ticks from elsewhere are listed in the form as fields, so they are seen and can be taken back.

const list = document.querySelector("[data-ticks]");
const form = list.closest("form");
const { ticks: name, type, scope } = list.dataset;
const key = `ticks ${scope}`;
const boxes = () => [...form.querySelectorAll(`input[name="${name}"]`)];
const settings = [...form.querySelectorAll("[data-settings] :is(select, [type=checkbox])")];
const propertyOf = (field) => (field.type === "checkbox" ? "checked" : "value");

function addBox(value, label) {
  const box = Object.assign(document.createElement("input"), { type, name, value });
  box.dataset.label = label;
  const row = document.createElement("label");
  row.append(box, label);
  list.append(row);
  list.hidden = false;
  return box;
}

function restore() {
  const { ticked = [], chosen = {} } = JSON.parse(sessionStorage.getItem(key)) ?? {};
  const shown = new Map(boxes().map((box) => [box.value, box]));
  for (const box of shown.values()) box.checked = false;
  for (const [value, label] of ticked) (shown.get(value) ?? addBox(value, label)).checked = true;
  for (const field of settings) {
    if (field.name in chosen) field[propertyOf(field)] = chosen[field.name];
  }
}

form.addEventListener("change", () => {
  const ticked = boxes().flatMap((box) => (box.checked ? [[box.value, box.dataset.label]] : []));
  const chosen = Object.fromEntries(settings.map((each) => [each.name, each[propertyOf(each)]]));
  sessionStorage.setItem(key, JSON.stringify({ ticked, chosen }));
});
form.addEventListener("submit", () => sessionStorage.removeItem(key));
// Back shows the page as it was left, without what has been ticked since.
window.addEventListener("pageshow", restore);
