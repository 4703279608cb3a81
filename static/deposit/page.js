// The Deposit page: the files go by tus, and then the form is sent with the upload's id.

import { Choices } from "./choices.js";
import { dropped, picked } from "./choosing.js";
import { parcelOf } from "./parcel.js";
import { showRequirements } from "./requirements.js";
import { Tus, encoded } from "./tus.js";

const form = document.querySelector("#deposit");
const fields = form.elements;
const part = (name) => document.querySelector(`[data-${name}]`);
const pickers = [fields.file, fields.folder];
const typed = [...form.querySelectorAll("[data-describe] :is([type=text], textarea)")];
const isUntouched = (field) => field.value === field.defaultValue;
const tus = new Tus(fields.csrfmiddlewaretoken.value, (why) => tell(`${why} Trying again…`));
const begun = new Map(); // a parcel's key: the address of its upload
const choices = new Choices(part("choices"), described, update);
const arrived = { id: fields.upload.value, notice: part("chosen").textContent };
let parcel = null;
let reading = Promise.resolve(); // of the folders that were dropped
let busy = false;

function sized(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  const unit = ["B", "KiB", "MiB", "GiB", "TiB"][power];
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${unit}`;
}

function described(members) {
  const files = members.filter(({ file }) => file);
  const size = sized(files.reduce((sum, { file }) => sum + file.size, 0));
  return `${files.length.toLocaleString("en")} ${files.length === 1 ? "file" : "files"}, ${size}`;
}

function show(name, text) {
  part(name).textContent = text;
  part(name).hidden = !text;
}

function tell(text) {
  part("sending").querySelector("p").textContent = text;
}

function addressOf({ key }) {
  const rows = [...document.querySelectorAll("[data-upload]")];
  const row = rows.find((each) => each.dataset.metadata.includes(`,key ${encoded(key)},`));
  return begun.get(key) ?? row?.dataset.upload;
}

function choose(finding) {
  reading = reading
    .then(async () => choices.add(await finding))
    .catch((error) => show("problem", `That could not be added: ${error.message}`));
}

function update() {
  const { members } = choices;
  parcel = null;
  fields.upload.value = members.length ? "" : arrived.id;
  show("chosen", members.length ? "" : arrived.notice);
  show("problem", "");
  if (!members.length) return;
  try {
    parcel = parcelOf(members);
  } catch (error) {
    show("problem", error.message);
    return;
  }
  const resumes = addressOf(parcel) ? " It will go on where it stopped." : "";
  const replaces = arrived.id ? " It takes the place of what you sent before." : "";
  show("chosen", `${parcel.name}: ${described(members)}.${resumes}${replaces}`);
  const remembered = JSON.parse(sessionStorage.getItem(parcel.key)) ?? {};
  for (const field of typed.filter(isUntouched)) field.value = remembered[field.name] ?? field.value;
  if (remembered.family && !fields.family.disabled) fields.family.value = remembered.family;
  showRequirements();
}

async function upload() {
  const { blob, key, name, metadata } = parcel;
  const changed = typed.filter((field) => !isUntouched(field));
  const kept = [...changed, fields.family].map((field) => [field.name, field.value]);
  sessionStorage.setItem(key, JSON.stringify(Object.fromEntries(kept)));
  const about = { filename: name, family: fields.family.value, key, hold: "", ...metadata };
  const address = addressOf(parcel) ?? (await tus.create(form.dataset.uploads, blob.size, about));
  begun.set(key, address);
  await tus.send(address, blob, (offset) => {
    part("sending").querySelector("progress").value = blob.size ? offset / blob.size : 1;
    tell(`Sent ${sized(offset)} of ${sized(blob.size)}.`);
  });
  sessionStorage.removeItem(key);
  return address.split("/").at(-2);
}

function setBusy(now) {
  busy = now;
  const buttons = form.querySelectorAll("[data-send], [data-choices] button");
  for (const control of [...pickers, ...buttons]) control.disabled = busy;
  part("sending").hidden = !busy;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  await reading;
  if (busy) return;
  if (choices.undecided) {
    show("problem", `Two things are called ${choices.undecided}. Say what to do in the list above.`);
    return;
  }
  show("problem", "");
  tell("Starting…");
  setBusy(true);
  try {
    if (parcel) fields.upload.value = await upload();
    form.submit();
  } catch (error) {
    setBusy(false);
    show("problem", error.message);
  }
});

for (const picker of pickers) {
  const take = () => {
    choose(picked(picker));
    picker.value = ""; // the list has them now, and the same file can be picked again
  };
  picker.addEventListener("change", take);
  if (picker.files.length) take(); // picked before this script ran
}

// The whole page takes a drop, or a near miss would open the file in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target === fields.metadata) return;
    event.preventDefault();
    part("drop").classList.toggle("over", type === "dragover");
    if (type === "drop" && !busy) choose(dropped(event.dataTransfer));
  });
}

for (const row of document.querySelectorAll("[data-upload]")) {
  row.querySelector("button").addEventListener("click", () => {
    tus.discard(row.dataset.upload).then(
      () => row.remove(),
      (error) => show("problem", error.message),
    );
  });
}

window.addEventListener("pageshow", () => setBusy(false));
for (const element of document.querySelectorAll("[data-scripted]")) element.hidden = false;
