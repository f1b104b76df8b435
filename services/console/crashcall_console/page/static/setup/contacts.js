// The people to tell.

import { h } from "../dom.js";
import { ask } from "../server.js";
import { languageField, languageName, phoneField, pushField, reachedBy } from "./addresses.js";
import { attempt, button, input, select, showForm } from "./form.js";
import { heading, openList } from "./list.js";
import { uploadButton } from "./upload.js";

const ALL = "*";
const ROLES = { driver: "Driver", family: "Family", owner: "Owner", dispatch: "Dispatch desk" };
const DESK = { vehicle_id: ALL, role: "dispatch" };

export const contactName = ({ name, role }) => name ?? ROLES[role];
const pathOf = ({ vehicle_id, key }) => `page/contacts/${encodeURIComponent(vehicle_id)}/${key}`;

export const contactColumns = ({ operator }) => ({
  Name: (contact) =>
    operator
      ? button("button.plain", contactName(contact), () => editContact(contact), contact.key)
      : contactName(contact),
  Role: ({ role }) => ROLES[role],
  Vehicle: ({ vehicle_id: id }) =>
    id === ALL ? "All vehicles" : h("a", { href: `#vehicles/${id}` }, id),
  "Reached by": reachedBy,
  Language: ({ language }) => languageName(language),
});

export function openContacts(element, { part, session }) {
  element.append(
    heading(
      "Contacts",
      "Who is told of a crash. The dispatch desk hears of any that no crew takes.",
      session.operator && [
        uploadButton("contacts"),
        button("button.primary", "Add a contact", () => editContact({ role: "family" })),
      ],
    ),
  );
  if (part === "desk" && session.operator) {
    history.replaceState(null, "", "#contacts");
    attempt(() => editContact(DESK))();
  }
  return openList(element, {
    path: "page/contacts",
    search: "Search by name, phone or vehicle",
    columns: contactColumns(session),
    empty: [h("strong", "No contacts yet"), "Start with the dispatch desk: whoever is on duty."],
  });
}

/** One with no `key` is new. */
export async function editContact(contact) {
  const forAll = contact.vehicle_id === ALL;
  const vehicle = input("Vehicle number", "vehicle_id", forAll ? "" : contact.vehicle_id, {
    required: "",
  });
  const showVehicle = (one) => (vehicle.hidden = vehicle.querySelector("input").disabled = !one);
  showVehicle(!forAll);
  const scopes = [["one", "One vehicle"], ["all", "All vehicles"]]; // prettier-ignore
  const onchange = ({ target }) => showVehicle(target.value === "one");
  const save = async (values) => {
    const body = { vehicle_id: ALL, ...values };
    await (contact.key
      ? ask("PUT", pathOf(contact), { body })
      : ask("POST", "page/contacts", { body }));
    return "Contact saved";
  };
  const adding = contact === DESK ? "Add the dispatch desk" : "Add a contact";
  showForm(
    {
      title: contact.key ? "Edit the contact" : adding,
      extra: contact.key && button("button.remove", "Remove", () => removeContact(contact)),
      save,
    },
    input("Name", "name", contact.name),
    h(
      "div.pair",
      select("Role", "role", contact.role, Object.entries(ROLES)),
      select("Told about", null, forAll ? "all" : "one", scopes, { onchange }),
    ),
    vehicle,
    h("div.pair", phoneField(contact), await languageField(contact)),
    input("E-mail", "email", contact.email, { inputmode: "email" }),
    pushField(contact),
  );
}

function removeContact(contact) {
  const save = () => ask("DELETE", pathOf(contact)).then(() => "Contact removed");
  const isDesk = contact.vehicle_id === ALL && contact.role === DESK.role;
  const whose = contact.vehicle_id === ALL ? "any vehicle" : contact.vehicle_id;
  showForm(
    { title: `Remove ${contactName(contact)}?`, verb: "Remove", danger: true, save },
    h("p", `They will no longer be told of a crash of ${whose}.`),
    isDesk && h("p.note", "With no dispatch desk, a crash that no crew takes reaches nobody."),
  );
}
