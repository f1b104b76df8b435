// What an operator can do about a crash. Whatever stops paging or calls help off asks first.

import { h } from "../dom.js";
import { button, input, select, showForm } from "../setup/form.js";
import { isEnded, nameOf } from "../words.js";
import { act, actButton } from "./act.js";
import { askToReassign, askWhoIsGoing } from "./crews.js";
import { about } from "./facts.js";

const REASONS = [
  "False alarm",
  "The driver says that nobody is hurt",
  "Raised by mistake",
  "Test or exercise",
];

export function buttons(view, held) {
  const { crash } = view;
  if (isEnded(crash)) return null;
  const opens = (selector, label, dialog) => button(selector, label, () => dialog(view));
  const real = crash.trigger !== "test";
  const helped = Boolean(crash.accepted_at || crash.arrived_at);
  const noted = crash.severity === "minor" && !helped && !crash.assigned_responder_id;
  const unsent = crash.status === "countdown" || held || noted;
  const sent = real && !unsent;
  const crew = view.crews[crash.assigned_responder_id];
  const going = crew && !helped ? `Confirm ${nameOf(crew)} is going…` : "Say who is going…";
  const now = (selector, label, kind, done) => actButton(selector, label, crash, { kind }, done);
  return [
    h(
      "div.buttons",
      !crash.seen_by && now("button.primary", "I have seen it", "seen", "Marked as seen"),
      real &&
        unsent &&
        now(noted ? "button" : "button.danger", "Send help", "send_now", "Sending for help"),
      sent && !helped && opens("button", going, askWhoIsGoing),
      crash.accepted_at && !crash.arrived_at && opens("button.primary", "On scene…", askIfArrived),
      crash.arrived_at && opens("button.primary", "Close…", askToClose),
    ),
    h(
      "div.buttons",
      sent && opens("button", "Reassign…", askToReassign),
      sent && !crash.acknowledged_by && opens("button", "Take over…", askToTakeOver),
      opens("button", "Cancel…", askToCancel),
      !crash.arrived_at && opens("button", "Close…", askToClose),
    ),
  ];
}

/** `fields` turns the form's values into those of the action. */
function askFirst(view, { kind, done, fields = () => ({}), ...form }, ...content) {
  const save = (values) => act(view.crash, { kind, ...fields(values) }).then(() => done);
  return showForm({ ...form, save }, about(view), content);
}

function askIfArrived(view) {
  const crew = view.crews[view.crash.assigned_responder_id];
  const title = `Is ${crew ? nameOf(crew) : "help"} on scene?`;
  askFirst(
    view,
    { kind: "arrived", title, verb: "Yes, on scene", done: "Recorded as on scene" },
    h("p", "The family is told that help has arrived."),
  );
}

const askToTakeOver = (view) =>
  askFirst(
    view,
    {
      kind: "acknowledge",
      title: "Arrange help yourself?",
      verb: "Take over",
      done: "It is yours",
    },
    h("p.bad", "No further crew is paged."),
    h("p", "Say who is going once you know. If no help arrives in time, paging starts again."),
  );

function askToCancel(view) {
  const reasons = [["", "Choose a reason"], ...[...REASONS, "Other"].map((each) => [each, each])];
  const fields = ({ why, more }) => ({
    reason: [why !== "Other" && why, more.trim()].filter(Boolean).join(": ") || why,
  });
  const [title, verb] = ["Cancel this alarm?", "Cancel the alarm"];
  askFirst(
    view,
    { kind: "cancel", title, verb, danger: true, fields, done: "Cancelling" },
    h("p", "Any crew is turned back, and all who were alerted are told that no help is needed."),
    select("Reason", "why", "", reasons, { required: "" }),
    input("Details", "more", "", { maxlength: 150, hint: "For the record. It is sent to nobody." }),
  );
}

function askToClose(view) {
  const { crash } = view;
  const unhelped = !crash.arrived_at && crash.severity !== "minor" && crash.trigger !== "test";
  const [title, verb] = ["Close this crash?", "Close the crash"];
  askFirst(
    view,
    { kind: "close", title, verb, danger: unhelped, fields: (values) => values, done: "Closing" },
    unhelped && h("p.refusal", "No help is known to have arrived."),
    h("p", "Paging stops, any crew on its way is called off, and its ambulance is free."),
    input("Outcome", "reason", "", {
      maxlength: 200,
      hint: "For the record. It is sent to nobody.",
    }),
  );
}

export function retryButton({ crash_id, send_id }) {
  const [body, key] = [{ kind: "retry", send_id }, `retry ${crash_id}/${send_id}`];
  return actButton("button.small", "Retry", { crash_id }, body, "Trying again", key);
}
