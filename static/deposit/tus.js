// A small tus 1.0 client. It keeps trying for as long as the trouble is one that can pass.

const SMALLEST = 2 ** 20;
const LARGEST = 2 ** 25;
const PASSING = [409, 429, 460, 502, 503, 504];

class Passing extends Error {}

const base64 = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes)));
export const encoded = (value) => base64(new TextEncoder().encode(value));

export class Tus {
  // `onTrouble` hears why there is a wait.
  constructor(csrfToken, onTrouble) {
    this.headers = { "Tus-Resumable": "1.0.0", "X-CSRFToken": csrfToken };
    this.onTrouble = onTrouble;
  }

  async create(endpoint, length, metadata) {
    const pairs = Object.entries(metadata).map(([key, value]) => `${key} ${encoded(value)}`.trim());
    const headers = { "Upload-Length": length, "Upload-Metadata": pairs.join(",") };
    const answer = await this.#persist(() => this.#call("POST", endpoint, headers));
    return answer.headers.get("Location");
  }

  async send(url, blob, onProgress) {
    let offset = null;
    let size = SMALLEST;
    while (offset !== blob.size) {
      const began = performance.now();
      const answer = await this.#persist((again) => {
        if (again) size = SMALLEST;
        if (again || offset === null) return this.#call("HEAD", url);
        return this.#patch(url, offset, blob.slice(offset, offset + size));
      });
      offset = Number(answer.headers.get("Upload-Offset"));
      if (performance.now() - began < 1000) size = Math.min(2 * size, LARGEST);
      onProgress(offset);
    }
  }

  discard(url) {
    return this.#call("DELETE", url);
  }

  async #patch(url, offset, piece) {
    const body = await piece.arrayBuffer().catch(() => {
      throw new Error("A file has changed or gone since you chose it. Choose the files again.");
    });
    const headers = { "Content-Type": "application/offset+octet-stream", "Upload-Offset": offset };
    // Browsers offer digests only over HTTPS and on localhost.
    const digest = await crypto.subtle?.digest("SHA-256", body);
    if (digest) headers["Upload-Checksum"] = `sha256 ${base64(digest)}`;
    return this.#call("PATCH", url, headers, new Blob([body]));
  }

  async #persist(attempt) {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt(failures > 0);
      } catch (error) {
        if (!(error instanceof Passing)) throw error;
        this.onTrouble(error.message);
        await new Promise((wake) => setTimeout(wake, Math.min(1000 * 2 ** failures, 15000)));
      }
    }
  }

  async #call(method, url, headers, body) {
    const request = { method, body, headers: { ...this.headers, ...headers } };
    const answer = await fetch(url, request).catch(() => {
      throw new Passing("The connection was lost.");
    });
    if (answer.ok) return answer;
    if (answer.status === 401) throw new Error("You are signed out. Reload the page to go on.");
    if (answer.status === 404) throw new Error("The upload is gone. Reload the page to start anew.");
    const problem = await answer.json().catch(() => null);
    const message = problem?.error?.message ?? `The server answered ${answer.status}.`;
    throw PASSING.includes(answer.status) ? new Passing(message) : new Error(message);
  }
}
