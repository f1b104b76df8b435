import { ask } from "./server.js";

async function signIn(text) {
  const token = text.trim().split("token=").pop();
  try {
    if (!/^\w+$/.test(token)) throw Object.assign(new Error(), { status: 401 });
    await ask("POST", "page/session", { headers: { Authorization: `Bearer ${token}` } });
    if (location.pathname.endsWith("/sign-in")) location.replace("./");
    else location.reload();
  } catch (error) {
    document.getElementById("refusal").textContent =
      error.status === 401 ? "That token is not valid. It may have been revoked." : error.message;
  }
}

function followLink() {
  const fragment = location.hash;
  if (!fragment.startsWith("#token=")) return;
  history.replaceState(null, "", location.pathname);
  signIn(fragment);
}

document.querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(document.getElementById("token").value);
});
addEventListener("hashchange", followLink);
followLink();
