// Every request to the console. Paths are relative, so it also works below a proxy's prefix.

export const OWN_PAGE = { "X-Crashcall-Page": "1" };
const PATIENCE_MS = 7000;

// The API words these for a programmer.
const REFUSALS = { 401: "you are signed out", 403: "you may look, but not change anything" };

/** Gives the response if it is a success. `options` are those of `fetch`. */
export async function request(method, path, { headers, ...options } = {}) {
  const response = await fetch(path, {
    method,
    headers: { ...OWN_PAGE, "Content-Type": "application/json", ...headers },
    ...options,
  }).catch(() => {
    throw new Error("the server is not answering");
  });
  if (response.ok) return response;
  const { status } = response;
  const problem = await response.json().catch(() => ({}));
  const cause = REFUSALS[status] ?? problem.detail ?? `the server answered ${status}`;
  throw Object.assign(new Error(cause), { status });
}

export async function ask(method, path, { body, headers } = {}) {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const response = await request(method, path, { headers, signal, body: JSON.stringify(body) });
  return response.status === 204 ? null : response.json();
}

/** Null if there is no such thing. */
export const find = (path) =>
  get(path).catch((error) => ([404, 422].includes(error.status) ? null : Promise.reject(error)));

export const get = (path) => ask("GET", path);
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Runs `refresh` again and again, never two at once. The function returned runs it early. */
export function repeat(everyMs, refresh) {
  let wake;
  (async () => {
    for (;;) {
      const early = new Promise((resolve) => (wake = resolve));
      await refresh().catch(console.warn); // the overview's loop tells of a lost connection
      await Promise.race([pause(everyMs), early]);
    }
  })();
  return () => wake();
}
