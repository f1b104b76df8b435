// The banners for a service that has stopped, and for what only a person can mend.

import { byId, h, show, toast } from "./dom.js";
import { ask } from "./server.js";
import { play } from "./sound.js";
import { capital } from "./words.js";

let troubled = false;

export function showTroubles({ troubles, alerts }, session) {
  if (troubles.length && !troubled) play("lost");
  troubled = troubles.length > 0;
  show(byId("troubles"), [troubles, alerts], () => [
    troubled && h("p.trouble", h("strong", "System fault"), h("span", troubles.join(" "))),
    alerts.map((alert) =>
      h(
        "p.trouble",
        h("strong", "Needs attention"),
        h("span", capital(alert.text)),
        alert.crash_id && h("a", { href: `#crash/${alert.crash_id}` }, "Open the crash"),
        session.operator &&
          h("button", { onclick: () => dismiss(alert), "data-key": alert.cause }, "Dismiss"),
      ),
    ),
  ]);
}

function dismiss({ cause }) {
  ask("DELETE", `page/alerts?${new URLSearchParams({ cause })}`).catch((error) =>
    toast(`Not dismissed: ${error.message}`, true),
  );
}
