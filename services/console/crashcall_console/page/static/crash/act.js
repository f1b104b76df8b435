// Sending an operator's action, and putting a refusal into a dispatcher's words.

import { toast } from "../dom.js";
import { ask } from "../server.js";
import { announceSave, button } from "../setup/form.js";

/** The API names the field at fault before the cause, which is of no use to a person. */
export function plainly(error) {
  const [, field, cause] = error.message.match(/^([a-z_, ]+): (.*)$/s) ?? [];
  const advice = field === "revision" ? ". Go back and look at the crash again" : "";
  const unsure = error.status ? "Not done: " : "This may not have been done: ";
  throw new Error(unsure + (cause ?? error.message) + advice);
}

/** `crash` is as it was on show when the button was pressed: the action covers nothing later. */
export const act = ({ crash_id: id, revision }, body) =>
  ask("POST", `api/v1/crashes/${id}/actions`, { body: { revision, ...body } }).catch(plainly);

/** For an action that needs no question first. */
export const actButton = (selector, label, crash, body, done, key) =>
  button(
    selector,
    label,
    async () => {
      await act(crash, body);
      toast(done);
      announceSave();
    },
    key,
  );
