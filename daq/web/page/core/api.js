// Requests to the daemon. A refusal becomes an Error with the daemon's own words.

const READ_TIMEOUT_MS = 20_000;
const COMMAND_TIMEOUT_MS = 120_000;

export function apiUrl(path) {
  return `api/v1/${path}`;
}

export function instrumentPath(instrument, action) {
  return `instruments/${encodeURIComponent(instrument.name)}/${action}`;
}

export async function get(path) {
  return (await read(path)).json();
}

export function read(path, timeoutMs = READ_TIMEOUT_MS) {
  return request(path, {}, timeoutMs, "The daemon does not answer.");
}

/** `body` is a document, or a file to be sent as it is. */
export async function send(method, path, body = {}, timeoutMs = COMMAND_TIMEOUT_MS) {
  const content =
    body instanceof Blob
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const doubt = "The daemon did not answer. Check whether it was done before you repeat it.";
  return (await request(path, { method, ...content }, timeoutMs, doubt)).json();
}

/** Fetched first, so that a refusal is shown instead of being saved as the file. */
export async function download(path) {
  const response = await read(path, COMMAND_TIMEOUT_MS);
  const link = document.createElement("a");
  link.download = fileName(response.headers.get("Content-Disposition") ?? "");
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), COMMAND_TIMEOUT_MS);
}

function fileName(disposition) {
  const encoded = /filename\*=utf-8''([^;]+)/i.exec(disposition);
  return encoded ? decodeURIComponent(encoded[1]) : (/"(.+)"/.exec(disposition)?.[1] ?? "");
}

async function request(path, options, timeoutMs, unanswered) {
  const signal = AbortSignal.timeout(timeoutMs);
  const response = await fetch(apiUrl(path), { ...options, signal }).catch(() => {
    throw Object.assign(new Error(unanswered), { unanswered: true });
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.detail ?? `The daemon answered with status ${response.status}.`);
}
