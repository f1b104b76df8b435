// Sending a test, and following what becomes of it.

import { causeOf, describeSend, fateOf } from "../crash/timeline.js";
import { h, show } from "../dom.js";
import { ask, get, pause } from "../server.js";
import { contactName } from "./contacts.js";
import { announceSave, button, closeDialog, sentence, showDialog, showForm } from "./form.js";

const LOOK_EVERY_MS = 700;

export function sendTest({ vehicle_id: id }, contacts, session) {
  const save = async () => {
    const { crash_id } = await ask("POST", `page/vehicles/${id}/test`);
    follow(crash_id, session);
  };
  const names = new Intl.ListFormat("en").format(contacts.map(contactName));
  showForm(
    { title: `Send a test for ${id}?`, verb: "Send the test", save },
    h("p", names ? `It goes to ${names}, and says that there is no crash.` : "It has no contacts."),
    h("p.quiet", "A driver with a phone is also rung. No crew is paged."),
  );
}

async function follow(crashId, session) {
  const list = h("ul.rows", { "aria-live": "polite" }, h("li", "Sending…"));
  const end = async () => {
    closeDialog();
    await ask("POST", `api/v1/crashes/${crashId}/actions`, { body: { kind: "close" } });
  };
  showDialog(
    "The test is on its way",
    [list, h("p.quiet", "Ask each of them whether it arrived, and made a sound.")],
    [button("button", "Leave it open", closeDialog), button("button.primary", "End the test", end)],
  );
  while (list.checkVisibility()) {
    const { sends } = await get(`api/v1/crashes/${crashId}/timeline`).catch(() => ({}));
    const tests = sends?.filter(({ purpose }) => purpose === "test");
    if (tests?.length) show(list, tests, () => tests.map((send) => row(send, session)));
    await pause(LOOK_EVERY_MS);
  }
  announceSave();
}

function row(send, { sandbox }) {
  const pretended = sandbox && ["sms", "voice"].includes(send.channel);
  const [tone, fate] = pretended ? ["waiting", "Not sent: sandbox"] : fateOf(send);
  return h(
    "li",
    h("span", describeSend(send)),
    h(`span.status.${tone}`, fate),
    send.error && h("span.line", sentence(causeOf(send))),
  );
}
