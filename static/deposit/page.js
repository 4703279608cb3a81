// The Deposit page: the files go by tus, and then the form is sent with the upload's id.

import { dropped, picked } from "./choosing.js";
import { parcelOf } from "./parcel.js";
import { Tus, encoded } from "./tus.js";

const form = document.querySelector("#deposit");
const fields = form.elements;
const part = (name) => document.querySelector(`[data-${name}]`);
const pickers = [fields.file, fields.folder];
const typed = [...form.querySelectorAll("[data-describe] :is([type=text], textarea)")];
const tus = new Tus(fields.csrfmiddlewaretoken.value, (why) => tell(`${why} Trying again…`));
const begun = new Map(); // a parcel's key: the address of its upload
let parcel = null;

function sized(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  const unit = ["B", "KiB", "MiB", "GiB", "TiB"][power];
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${unit}`;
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

async function choose(finding) {
  parcel = null;
  fields.upload.value = "";
  show("chosen", "");
  show("problem", "");
  try {
    parcel = parcelOf(await finding);
  } catch (error) {
    show("problem", error.message);
    return;
  }
  const files = `${parcel.count.toLocaleString("en")} ${parcel.count === 1 ? "file" : "files"}`;
  const resumes = addressOf(parcel) ? " It will go on where it stopped." : "";
  show("chosen", `${parcel.name}: ${files}, ${sized(parcel.size)}.${resumes}`);
  const remembered = JSON.parse(sessionStorage.getItem(parcel.key)) ?? {};
  for (const field of typed) field.value ||= remembered[field.name] ?? "";
  if (remembered.family && !fields.family.disabled) fields.family.value = remembered.family;
}

async function upload() {
  const { blob, key, name, metadata } = parcel;
  const kept = [...typed, fields.family].map((field) => [field.name, field.value]);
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

function setBusy(busy) {
  for (const control of [...pickers, part("send")]) control.disabled = busy;
  part("sending").hidden = !busy;
}

form.addEventListener("submit", async (event) => {
  if (!parcel) return;
  event.preventDefault();
  show("problem", "");
  tell("Starting…");
  setBusy(true);
  try {
    fields.upload.value = await upload();
    form.submit(); // the pickers are disabled, so their files are not sent again
  } catch (error) {
    setBusy(false);
    show("problem", error.message);
  }
});

for (const picker of pickers) {
  picker.addEventListener("change", () => choose(pickers.flatMap(picked)));
}

// The whole page takes a drop, or a near miss would open the file in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target === fields.metadata) return;
    event.preventDefault();
    part("drop").classList.toggle("over", type === "dragover");
    if (type !== "drop" || part("send").disabled) return;
    for (const picker of pickers) picker.value = "";
    choose(dropped(event.dataTransfer));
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
