// Who may sign in.

import { dateAndTime } from "../clock.js";
import { h } from "../dom.js";
import { ask } from "../server.js";
import { button, closeDialog, input, secretBox, select, showDialog, showForm } from "./form.js";
import { heading, openList } from "./list.js";

const ROLES = { operator: "Act and change things", "read-only": "Only look" };

const pathOf = ({ name }) => `page/tokens?${new URLSearchParams({ name })}`;

export function openAccess(element) {
  element.append(
    heading(
      "Access",
      "Give each person, screen and program a token of its own. Actions are recorded under its name.",
      button("button.primary", "Add a token", () => editToken({})),
    ),
  );
  return openList(element, {
    path: "page/tokens",
    search: "Search by name",
    columns: {
      Name: (token) => [
        button("button.plain", token.name, () => editToken(token)),
        token.own && h("span.quiet", " (you)"),
      ],
      May: ({ role }) => ROLES[role],
      Since: ({ created }) => dateAndTime(created),
    },
  });
}

function editToken(token) {
  const add = async (body) => showSecret(body.name, await ask("POST", "page/tokens", { body }));
  const edit = (body) => ask("PUT", pathOf(token), { body }).then(() => "Token saved");
  showForm(
    {
      title: token.name ? `Edit ${token.name}` : "Add a token",
      extra:
        token.name && !token.own && button("button.remove", "Remove", () => removeToken(token)),
      save: token.name ? edit : add,
    },
    input("Name", "name", token.name, { required: "", placeholder: "Night desk" }),
    select("May", "role", token.role, Object.entries(ROLES)),
  );
}

function showSecret(name, { token, link }) {
  showDialog(
    `The token for ${name}`,
    [
      h("p.note", "It is shown only this once. Whoever has it can sign in."),
      secretBox("Sign-in link, for a person", link),
      secretBox("Token, for a program", token),
    ],
    button("button.primary", "Done", closeDialog),
  );
}

function removeToken(token) {
  const save = () => ask("DELETE", pathOf(token)).then(() => "Token removed");
  showForm(
    { title: `Remove ${token.name}?`, verb: "Remove", danger: true, save },
    h("p", "Every browser that uses it is signed out at once, and shows no more crashes."),
  );
}
