// One thing to upload, whatever was chosen: a lone file as it is, and anything else as a pax tar.
// A Blob only refers to its files, so nothing is read until it is sent.

const BLOCK = 512;
const bytesOf = (text) => new TextEncoder().encode(text);
const secondsOf = (file) => Math.floor(file.lastModified / 1000);
const padding = (size) => new Uint8Array((BLOCK - (size % BLOCK)) % BLOCK);

export function parcelOf(chosen) {
  const members = chosen.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  const files = members.filter(({ file }) => file).map(({ file }) => file);
  if (!files.length) throw new Error("There are no files in what you chose.");

  const [first, ...others] = new Set(members.map(({ path }) => path.split("/")[0]));
  const name = others.length ? `${first} and ${others.length.toLocaleString("en")} more` : first;
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const facts = { name, size, count: files.length, key: keyOf(members) };
  if (members.length === 1 && members[0].path === first) {
    const seconds = secondsOf(files[0]);
    return { ...facts, blob: files[0], metadata: seconds < 0 ? {} : { modified: seconds } };
  }
  // A package holds a lone folder's contents, not the folder.
  const inside = members.map(({ path, file }) => ({ path: path.slice(first.length + 1), file }));
  const blob = tar(others.length ? members : inside.filter(({ path }) => path), files);
  return { ...facts, blob, metadata: { bundle: "" } };
}

// FNV-1a over names, sizes and times: the same files find their unfinished upload again.
export function keyOf(members) {
  let hash = 0xcbf29ce484222325n;
  for (const { path, file } of members) {
    for (const byte of bytesOf(`${path}\0${file?.size}\0${file?.lastModified}\0`)) {
      hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
    }
  }
  return hash.toString(16);
}

function tar(members, files) {
  // Browsers give no time for a folder, and the bytes must be the same at every attempt.
  const newest = files.reduce((latest, file) => Math.max(latest, secondsOf(file)), 0);
  const parts = members.flatMap(({ path, file }) => {
    const size = file?.size ?? 0;
    const mtime = file ? secondsOf(file) : newest;
    const pax = bytesOf(record("path", path) + record("size", size) + record("mtime", mtime));
    const head = [header("x", pax.length), pax, padding(pax.length), header(file ? "0" : "5", size)];
    return file ? [...head, file, padding(size)] : head;
  });
  return new Blob([...parts, new Uint8Array(2 * BLOCK)]);
}

// A pax record begins with its own length, those digits included.
function record(key, value) {
  const text = ` ${key}=${value}\n`;
  const length = bytesOf(text).length;
  return `${length + String(length + String(length).length).length}${text}`;
}

function header(type, size) {
  const block = new Uint8Array(BLOCK);
  const put = (offset, text) => block.set(bytesOf(text), offset);
  const octal = (number, digits) => number.toString(8).padStart(digits, "0");
  put(0, "member");
  put(100, octal(type === "5" ? 0o755 : 0o644, 7));
  put(124, octal(size < 8 ** 11 ? size : 0, 11));
  put(148, " ".repeat(8));
  put(156, type);
  put(257, "ustar\u000000");
  put(148, `${octal(block.reduce((sum, byte) => sum + byte, 0), 6)}\0`);
  return block;
}
