"""The templates of one language, each file on top of those before it."""

import functools
import re
from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, Template, TemplateError, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import read_toml
from crashcall_wording.facts import TRANSLATED

BUILT_IN = Path(__file__).with_name("templates")
SAID = ("text", "voice", "answer", "page")  # the tables of whole messages

Sections = dict[str, dict[str, Template]]


class _Jinja(ImmutableSandboxedEnvironment):
    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Each rendering copies them, and to copy Jinja's ChainMap takes longer than the rest."""
        return dict(super().make_globals(d))


_JINJA = _Jinja(undefined=StrictUndefined, finalize=lambda value: "" if value is None else value)
_from_string = functools.cache(_JINJA.from_string)  # languages share most of their page's lines
# Line breaks, and what neither XML nor a mail header can hold.
_SPACE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+")


class Templates:
    def __init__(self, file: Path, base: "Templates | None" = None) -> None:
        self.file = file
        self._sections: Sections = {n: dict(s) for n, s in base._sections.items()} if base else {}
        tables = read_toml(file)
        for name, table in tables.items():
            self._add(name, table, is_first=base is None)
        try:
            self.words = {key: word.render() for key, word in self._sections["words"].items()}
        except TemplateError as error:
            raise UserError(f"{file}: words: {error}") from None
        if not (self.listed("yes") and self.listed("no")):
            raise UserError(f"{file}: words.yes and words.no each need a word")
        # A voice speaks only some languages, so a file that changes the language inherits none.
        given = tables.get("words", {})
        if base and "voice" not in given:
            same = self.words["voice_language"] == base.words["voice_language"]
            self.words["voice"] = base.words["voice"] if same else ""

    def keys(self, section: str) -> list[str]:
        return list(self._sections[section])

    def listed(self, word: str) -> list[str]:
        return [one.strip() for one in self.words[word].split(",") if one.strip()]

    def with_parts(self, facts: dict[str, Any]) -> dict[str, Any]:
        values = facts | {name: self.words.get(facts[name], facts[name]) for name in TRANSLATED}
        values |= {"yes": self.listed("yes")[0], "no": self.listed("no")[0]}
        for name, part in self._sections["parts"].items():
            values[name] = one_line(part.render(values))
        return values

    def say(self, section: str, key: str, values: dict[str, Any]) -> str:
        return one_line(self._sections[section][key].render(values))

    def _add(self, name: str, table: object, is_first: bool) -> None:
        if not isinstance(table, dict) or not (is_first or name in self._sections):
            tables = ", ".join(f"[{known}]" for known in self._sections)
            raise UserError(f"{self.file}: {name} is not one of {tables}")
        known = self._sections.setdefault(name, {})
        for key, source in table.items():
            if not (is_first or name == "parts" or key in known):
                raise UserError(f"{self.file}: there is no {name}.{key}")
            known[key] = _compile(source, f"{self.file}: {name}.{key}")


def one_line(text: str) -> str:
    return _SPACE.sub(" ", text).strip()


def _compile(source: object, where: str) -> Template:
    if not isinstance(source, str):
        raise UserError(f"{where} must be text in quotes")
    try:
        return _from_string(source)
    except TemplateSyntaxError as error:
        raise UserError(f"{where}: {error.message}") from None
