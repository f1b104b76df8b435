// What an operator can do about a crash. Whatever calls help off is confirmed first.

import { driveTime } from "../clock.js";
import { confirmed, h, toast } from "../dom.js";
import { ask } from "../server.js";
import { isEnded, joined, nameOf } from "../words.js";

async function act(crashId, label, body) {
  try {
    await ask("POST", `api/v1/crashes/${crashId}/actions`, { body });
    toast(`${label}: recorded`);
  } catch (error) {
    toast(`${label} failed: ${error.message}`, true);
  }
}

export function buttons({ crash, crews }, held) {
  if (isEnded(crash)) return null;
  const button = (style, label, kind, check = async () => ({})) => {
    const onclick = async () => {
      const values = await check();
      if (!values) return;
      // The revision on show when the button was pressed: a cancel covers nothing later.
      const body = { kind, responder_id: values.responder_id || null, revision: crash.revision };
      await act(crash.crash_id, label, body);
    };
    return h(style, { onclick, "data-key": kind }, label);
  };
  const taken = crash.status === "acknowledged";
  const crewId = crash.assigned_responder_id;
  const counting = crash.status === "countdown";
  const real = crash.trigger !== "test";
  const unsent =
    counting || held || (crash.severity === "minor" && !taken && !crash.assigned_responder_id);
  return h(
    "div.buttons",
    real &&
      unsent &&
      button(crash.severity === "minor" ? "button" : "button.danger", "Send help", "send_now"),
    !counting && !crash.acknowledged_by && button("button.primary", "Acknowledge", "acknowledge"),
    crewId &&
      !crash.accepted_at &&
      !crash.arrived_at &&
      button("button", "Crew is going", "going", async () => ({ responder_id: crewId })),
    crash.accepted_at && !crash.arrived_at && button("button", "On scene", "arrived"),
    real && !unsent && button("button", "Reassign…", "reassign", () => chooseCrew(crash, crews)),
    button("button", "Cancel…", "cancel", () =>
      confirmed(
        "Cancel this alarm?",
        "Cancel the alarm",
        h("p", "No help will be sent, and everyone who was alerted is told to stand down."),
      ),
    ),
    button(crash.arrived_at ? "button.primary" : "button", "Close…", "close", () =>
      confirmed(
        "Close this crash?",
        "Close the crash",
        !unsent && real && !crash.arrived_at && h("p.bad", "No help is known to have arrived."),
        h("p", "Paging stops, any crew on its way is called off, and its ambulance is free."),
      ),
    ),
  );
}

const canBePaged = (crew) => crew?.phone || crew?.notify_url;

function chooseCrew(crash, crews) {
  const options = (crash.responders.length ? crash.responders : Object.values(crews))
    .filter(({ responder_id: id }) => canBePaged(crews[id]) && id !== crash.assigned_responder_id)
    .map((crew) =>
      h(
        "option",
        { value: crew.responder_id },
        joined(nameOf(crew), crew.eta_s && driveTime(crew.eta_s)),
      ),
    );
  const select = h(
    "select",
    { name: "responder_id", "aria-label": "Responder" },
    h("option", { value: "" }, "The next fastest that is free"),
    options,
  );
  return confirmed("Who should go instead?", "Page them", select);
}

export function retryButton({ crash_id, send_id }) {
  const onclick = () => act(crash_id, "Retry", { kind: "retry", send_id });
  return h("button.small", { onclick, "data-key": `retry ${crash_id}/${send_id}` }, "Retry");
}
