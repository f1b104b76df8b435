"""What the cab and the modem say, in each language. A unit has no Jinja, so phrases are plain."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).with_name("phrases")


class Phrases:
    """Called with a key such as `cab.ready`, and the values of its placeholders."""

    def __init__(self, language: str) -> None:
        text = (FOLDER / f"{language}.toml").read_text(encoding="utf-8")
        self._tables: dict[str, dict[str, str]] = tomllib.loads(text)

    def __call__(self, key: str, **values: object) -> str:
        table, _, name = key.partition(".")
        return self._tables[table][name].format(**values)


def known_language(tag: str) -> str:
    """`pt-BR` is served by `pt`."""
    known = sorted(file.stem for file in FOLDER.glob("[a-z]*.toml"))
    if (language := tag.lower().replace("_", "-").partition("-")[0]) not in known:
        raise ValueError(f"must be one of {', '.join(known)}")
    return language


ENGLISH = Phrases("en")
