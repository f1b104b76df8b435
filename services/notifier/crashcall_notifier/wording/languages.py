"""Templates by language: the built-in English, with a fleet's own files on top."""

import re
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, Template, TemplateError, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from crashcall_notifier.wording.facts import TRANSLATED
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import read_toml

BUILT_IN = Path(__file__).with_name("templates") / "en.toml"

Sections = dict[str, dict[str, Template]]

_JINJA = ImmutableSandboxedEnvironment(
    undefined=StrictUndefined, finalize=lambda value: "" if value is None else value
)
# Line breaks, and what neither XML nor a mail header can hold.
_SPACE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+")


class Templates:
    """One language."""

    def __init__(self, file: Path = BUILT_IN, base: "Templates | None" = None) -> None:
        self.file = file
        self._sections: Sections = {n: dict(s) for n, s in base._sections.items()} if base else {}
        for name, section in read_toml(file).items():
            if not isinstance(section, dict) or (base and name not in self._sections):
                raise UserError(f"{file}: {name} is not [words], [parts], [text] or [voice]")
            known = self._sections.setdefault(name, {})
            for key, source in section.items():
                if base and name != "parts" and key not in known:
                    raise UserError(f"{file}: there is no {name}.{key}")
                known[key] = _compile(source, f"{file}: {name}.{key}")
        try:
            self._words = {key: word.render() for key, word in self._sections["words"].items()}
        except TemplateError as error:
            raise UserError(f"{file}: words: {error}") from None

    @property
    def voice_language(self) -> str:
        return self._words["voice_language"]

    def keys(self, section: str) -> list[str]:
        return list(self._sections[section])

    def with_parts(self, facts: dict[str, Any]) -> dict[str, Any]:
        values = facts | {name: self._words.get(facts[name]) for name in TRANSLATED}
        for name, part in self._sections["parts"].items():
            values[name] = _one_line(part.render(values))
        return values

    def say(self, section: str, key: str, values: dict[str, Any]) -> str:
        return _one_line(self._sections[section][key].render(values))


def load_languages(folder: Path | None, built_in: Templates) -> dict[str, Templates]:
    """By lower-case language tag. `pt-BR` builds on `pt`, and each on the fleet's English."""
    languages = {"en": built_in}
    if folder is None:
        return languages
    if not folder.is_dir():
        raise UserError(f"templates_dir: {folder} is not a folder")
    files = {f.stem.lower(): f for f in folder.glob("*.toml") if not f.name.startswith(".")}
    for tag in sorted(files, key=lambda tag: (tag != "en", tag)):
        languages[tag] = Templates(
            files[tag], languages.get(tag.partition("-")[0], languages["en"])
        )
    return languages


def _compile(source: object, where: str) -> Template:
    if not isinstance(source, str):
        raise UserError(f"{where} must be text in quotes")
    try:
        return _JINJA.from_string(source)
    except TemplateSyntaxError as error:
        raise UserError(f"{where}: {error.message}") from None


def _one_line(text: str) -> str:
    return _SPACE.sub(" ", text).strip()
