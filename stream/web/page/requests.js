const TIMEOUT_MS = 8000; // after which a hanging worker counts as down

export async function get(path, options = {}) {
  // The URL is built from the origin, because fetch() refuses a URL that contains a password.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS), ...options }).catch(() => null);
  const body = await response?.json().catch(() => null);
  if (response?.ok && body) return body;
  throw new Error(body?.error ?? "The worker does not answer.");
}
