// What was picked or dropped, as a list of { path, file }. A folder has no file.

export function picked(input) {
  return [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
}

export async function dropped(transfer) {
  // The browser empties the list once the event is over, so it is read before any waiting.
  const items = [...transfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = [];
  for (const [entry, file] of items) {
    if (entry) await walk(entry, entry.name, found);
    else found.push({ path: file.name, file });
  }
  return found;
}

async function walk(entry, path, found) {
  if (entry.isFile) {
    found.push({ path, file: await new Promise((done, fail) => entry.file(done, fail)) });
    return;
  }
  found.push({ path });
  const reader = entry.createReader();
  const next = () => new Promise((done, fail) => reader.readEntries(done, fail));
  for (let batch = await next(); batch.length; batch = await next()) {
    for (const child of batch) await walk(child, `${path}/${child.name}`, found);
  }
}
