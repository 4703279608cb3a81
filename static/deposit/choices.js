// The files and folders that have been chosen so far, and their list on the page.
// An item is { name, members }. One whose name is taken waits until the depositor decides.

import { keyOf } from "./parcel.js";

function renamed(item, name) {
  const move = ({ path, file }) => ({ path: name + path.slice(item.name.length), file });
  return { name, members: item.members.map(move) };
}

const isFile = (item) => item.members[0].path === item.name && item.members[0].file;

export class Choices {
  #items = new Map();
  #clashes = [];

  // `describe` gives the text for an item's members.
  constructor(list, describe, onChange) {
    Object.assign(this, { list, describe, onChange });
  }

  get members() {
    return [...this.#items.values()].flatMap((item) => item.members);
  }

  get undecided() {
    return this.#clashes[0]?.name;
  }

  add(items) {
    for (const item of items) {
      if (this.#items.has(item.name)) this.#clashes.push(item);
      else this.#items.set(item.name, item);
    }
    this.#changed();
  }

  #freeName(item) {
    const [, stem, extension] = isFile(item)
      ? item.name.match(/^(.+?)((?:\.tar)?\.[^.]*|)$/s)
      : [null, item.name, ""];
    const taken = new Set([...this.#items.keys(), ...this.#clashes.map(({ name }) => name)]);
    for (let number = 2; ; number++) {
      const name = `${stem} (${number})${extension}`;
      if (!taken.has(name)) return name;
    }
  }

  #changed() {
    const rows = document.createDocumentFragment();
    for (const item of this.#clashes) rows.append(this.#clashRow(item));
    for (const item of this.#items.values()) {
      const text = `${item.name}${isFile(item) ? "" : "/"} (${this.describe(item.members)})`;
      rows.append(this.#row(text, item.name, { Remove: () => this.#remove(item) }));
    }
    this.list.replaceChildren(rows);
    this.list.hidden = !this.#items.size;
    if (this.#clashes.length) this.list.scrollTop = 0;
    this.onChange();
  }

  #remove({ name }) {
    this.#items.delete(name);
    const waiting = this.#clashes.findIndex((item) => item.name === name);
    if (waiting >= 0) this.#items.set(name, ...this.#clashes.splice(waiting, 1));
  }

  #clashRow(item) {
    const decide = (kept) => () => {
      this.#clashes.splice(this.#clashes.indexOf(item), 1);
      if (kept) this.#items.set(kept.name, kept);
    };
    const other = renamed(item, this.#freeName(item));
    const same = keyOf(item.members) === keyOf(this.#items.get(item.name).members);
    const text =
      `You have already chosen something called ${item.name}. The new one ` +
      (same ? "has the same size and date." : `is ${this.describe(item.members)}.`) +
      ` If you keep both, it is named ${other.name}.`;
    const buttons = { Replace: decide(item), "Keep both": decide(other), Skip: decide(null) };
    const row = this.#row(text, item.name, buttons);
    row.className = "notice warn";
    row.firstChild.role = "alert";
    return row;
  }

  #row(text, name, buttons) {
    const row = document.createElement("li");
    row.append(Object.assign(document.createElement("p"), { textContent: text }));
    for (const [label, act] of Object.entries(buttons)) {
      const button = Object.assign(document.createElement("button"), {
        type: "button",
        className: "button small",
        textContent: label,
        ariaLabel: `${label}: ${name}`,
      });
      button.addEventListener("click", () => {
        act();
        this.#changed();
        this.list.focus(); // the button is gone
      });
      row.append(button);
    }
    return row;
  }
}
