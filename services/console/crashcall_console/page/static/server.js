// Every request to the console. Paths are relative, so it also works below a proxy's prefix.

export const OWN_PAGE = { "X-Crashcall-Page": "1" };
const PATIENCE_MS = 7000;

export async function ask(method, path, { body, headers } = {}) {
  const response = await fetch(path, {
    method,
    headers: { ...OWN_PAGE, "Content-Type": "application/json", ...headers },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => {
    throw new Error("the server is not answering");
  });
  if (response.ok) return response.status === 204 ? null : response.json();
  const problem = await response.json().catch(() => ({}));
  const cause = problem.detail ?? `the server answered ${response.status}`;
  throw Object.assign(new Error(cause), { status: response.status });
}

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
