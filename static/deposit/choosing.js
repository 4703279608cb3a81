// What was picked or dropped, as a list of { name, members }: one for each file or top folder.
// A member is { path, file }, and a folder has no file.

export function picked(input) {
  const members = [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  if (!input.webkitdirectory) return members.map((member) => ({ name: member.path, members: [member] }));
  return members.length ? [{ name: members[0].path.split("/")[0], members }] : [];
}

export async function dropped(transfer) {
  // The browser empties the list once the event is over, so it is read before any waiting.
  const items = [...transfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = [];
  for (const [entry, file] of items) {
    const members = entry ? [] : [{ path: file.name, file }];
    if (entry) await walk(entry, entry.name, members);
    found.push({ name: members[0].path, members });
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
