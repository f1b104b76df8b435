// Correcting the place, and the two kinds of note.

import { h, toast } from "../dom.js";
import { announceSave, button, closeDialog, input, sentence, showForm } from "../setup/form.js";
import { distance, metresApart } from "../words.js";
import { act } from "./act.js";
import { about } from "./facts.js";
import { placePicker } from "./place-picker.js";

const drafts = new Map(); // by crash, so that a look at another loses nothing

export function askForPlace(view, session) {
  const { crash } = view;
  const from = crash.location;
  const remark = (place) => from && `${distance(metresApart(from, place))} from the present place`;
  const picker = placePicker(session, { from, remark });
  const save = () => act(crash, { kind: "place", ...picker.chosen() }).then(() => "Place saved");
  const hasUnit = from?.given_by && crash.trigger !== "api" && crash.track.length > 0;
  const followUnit = () => act(crash, { kind: "follow_unit" }).then(closeDialog);
  showForm(
    {
      title: from ? "Correct the place" : "Set the place",
      verb: "Send help here",
      extra: hasUnit && button("button", "Use the unit's position", followUnit),
      save,
    },
    about(view),
    picker.elements,
    h("p", "Everyone who was told a place gets this one. The unit's fixes no longer move it."),
    crash.arrived_at &&
      h("p.note", "Help is on scene. If the place moves, they count as on their way again."),
  );
}

export const crewNoteField = (text) =>
  input("Note for the crew", "note", text, {
    maxlength: 200,
    hint: "It is sent to the crew and the dispatch desk, and not to the family.",
  });

export function askForCrewNote(view) {
  const save = async ({ note }) => {
    if (!note.trim()) throw new Error("Note for the crew: write something first");
    await act(view.crash, { kind: "crew_note", text: note });
    return "Note saved for the crew";
  };
  const form = showForm(
    { title: "Tell the crew", verb: "Send to the crew", save },
    about(view),
    crewNoteField(view.crash.note),
    view.crash.note && h("p", "This replaces the note, so keep what is still true."),
  );
  form.elements.note.setSelectionRange(200, 200);
}

/** It is drawn once for each crash, so no refresh disturbs the typing. */
export function deskNoteForm(id) {
  const field = input("Note for the record", "text", drafts.get(id), {
    maxlength: 2000,
    hint: "The crew does not see this. It goes in the timeline and the report.",
    oninput: () => drafts.set(id, box.value),
  });
  const [box, submit] = [field.querySelector("input"), h("button", "Add note")];
  const onsubmit = async (event) => {
    event.preventDefault();
    if (!box.value.trim()) return;
    submit.disabled = box.readOnly = true;
    try {
      await act({ crash_id: id }, { kind: "note", text: box.value });
      drafts.delete(id);
      box.value = "";
      announceSave();
    } catch (error) {
      toast(sentence(error.message), true);
    }
    submit.disabled = box.readOnly = false;
  };
  return h("form.desk-note", { onsubmit }, field, submit);
}
