"""All languages. A mistake in a fleet's files costs its wording, and never an alert."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from crashcall_runtime.errors import UserError
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location
from crashcall_schemas.registry import Vehicle
from crashcall_store.records.handling import Incident
from crashcall_store.records.incidents import Recipient
from crashcall_wording.facts import Situation, facts_of
from crashcall_wording.languages import BUILT_IN, SAID, Templates
from crashcall_wording.settings import WordingSettings


class Speech:
    """One situation in one language, or in the built-in English once a template has failed."""

    def __init__(self, templates: Templates, english: Templates, facts: dict[str, Any]) -> None:
        self.templates, self._english, self._facts = templates, english, facts
        self.problem: str | None = None
        try:
            self.values = templates.with_parts(facts)
        except Exception as error:
            self._fall_back(error)

    @property
    def voice(self) -> dict[str, str]:
        """The attributes of TwiML's `Say`."""
        words = self.templates.words
        named = {"voice": words["voice"]} if words["voice"] else {}
        return {"language": words["voice_language"], **named}

    def say(self, section: str, key: str) -> str:
        try:
            if text := self.templates.say(section, key, self.values):
                return text
            if section != "page":  # a page's line may have nothing to say
                raise ValueError(f"{section}.{key} is empty")
        except Exception as error:
            self._fall_back(error)
        return self.templates.say(section, key, self.values)

    def _fall_back(self, error: Exception) -> None:
        self.problem = f"{self.templates.file.name} failed ({type(error).__name__})"
        self.templates = self._english
        self.values = self._english.with_parts(self._facts)


class Phrasebook:
    def __init__(self, settings: WordingSettings) -> None:
        self._settings = settings
        self.problems: list[str] = []  # found in loading; each names its file and key
        self.english = Templates(BUILT_IN / "en.toml")
        self._languages = {"en": self.english}
        self._load(_files_in(BUILT_IN), self._fleets_files())
        if not self.has(settings.language):
            self.problems.append(f"language: templates_dir has no usable {settings.language}.toml")

    @property
    def tags(self) -> list[str]:
        return sorted(self._languages)

    def has(self, tag: str) -> bool:
        return self._find(tag) is not None

    def language(self, tag: str | None) -> Templates:
        return self._find(tag) or self._find(self._settings.language) or self._languages["en"]

    def speak(self, situation: Situation, **more_facts: Any) -> Speech:
        facts = facts_of(situation, self._settings) | more_facts
        return Speech(self.language(situation.to.language), self.english, facts)

    def speak_of_no_crash(self, language: str | None) -> Speech:
        return self.speak(replace(_SAMPLE, to=Recipient(role="crew", language=language)))

    def _find(self, language: str | None) -> Templates | None:
        tag = (language or "").lower()
        return self._languages.get(tag) or self._languages.get(tag.partition("-")[0])

    def _fleets_files(self) -> dict[str, Path]:
        folder = self._settings.templates_dir
        if folder and not folder.is_dir():
            self.problems.append(f"templates_dir: {folder} is not a folder")
        return _files_in(folder) if folder else {}

    def _load(self, built_in: dict[str, Path], fleets: dict[str, Path]) -> None:
        """`pt-BR` builds on `pt`, that on English, and a fleet's file on ours of that language."""
        del built_in["en"]
        for tag in sorted({*built_in, *fleets}, key=lambda tag: (tag != "en", tag)):
            for file in filter(None, (built_in.get(tag), fleets.get(tag))):
                try:
                    templates = Templates(file, self._find(tag) or self._languages["en"])
                    self._try_out(templates)
                except UserError as error:
                    self.problems.append(str(error))
                else:
                    self._languages[tag] = templates

    def _try_out(self, templates: Templates) -> None:
        """A mistake in a template should show at start-up, not at a crash."""
        ways = {"purpose": "page", "code": "123456", "link": "link", "keys": True}
        where = "parts"
        try:
            values = templates.with_parts(facts_of(_SAMPLE, self._settings) | ways)
            for section in SAID:
                for key in templates.keys(section):
                    where = f"{section}.{key}"
                    templates.say(section, key, values)
        except Exception as error:
            raise UserError(f"{templates.file}: {where}: {error}") from None


def _files_in(folder: Path) -> dict[str, Path]:
    """By lower-case language tag."""
    return {f.stem.lower(): f for f in folder.glob("*.toml") if not f.name.startswith(".")}


_SAMPLE = Situation(
    CrashEvent(
        crash_id="sample",
        vehicle_id="sample",
        time=utc(0),
        severity="severe",
        delta_v_kmh=50,
        direction="front",
        peak_g=30,
        occupants=1,
        location=Location(lat=1, lon=1, accuracy_m=5, road="road", place="place"),
    ),
    Incident(
        code="123456",
        vehicle=Vehicle(vehicle_id="sample", driver="driver", plate="plate"),
        severity="severe",
        phase="confirmed",
    ),
    Recipient(role="crew"),
    now_s=0,
)
