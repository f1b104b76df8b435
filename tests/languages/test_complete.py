"""Each translation has all that the English has: for messages, the driver's page and the cab."""

import json
import re
import string
import tomllib
from pathlib import Path

import pytest
from jinja2 import Environment, meta

import crashcall_ingress
from crashcall_gateway.wording import FOLDER
from crashcall_wording.languages import BUILT_IN
from tests.languages.situations import TRANSLATIONS

PHONE = Path(crashcall_ingress.__file__).parent / "page" / "static"
# A fleet that names another map in its en.toml gets that map in every language.
SHARED = {"parts.map_link", "parts.navigate_link"}


def in_jinja(source):
    return meta.find_undeclared_variables(Environment().parse(source))


def in_braces(source):
    return {name for _, name, _, _ in string.Formatter().parse(source) if name}


def phrases_in(file):
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".json":
        return {key: phrase for key, phrase in json.loads(text).items() if key != "_about"}
    tables = tomllib.loads(text)
    return {f"{name}.{key}": one for name, table in tables.items() for key, one in table.items()}


@pytest.mark.parametrize("tag", TRANSLATIONS)
@pytest.mark.parametrize(
    ("english", "placeholders"),
    [
        pytest.param(BUILT_IN / "en.toml", in_jinja, id="messages"),
        pytest.param(PHONE / "phrases" / "en.json", in_braces, id="driver"),
        pytest.param(FOLDER / "en.toml", in_braces, id="gateway"),
    ],
)
def test_a_translation_is_marked_and_has_the_english_keys_and_placeholders(
    tag, english, placeholders
):
    file = english.with_stem(tag)
    wanted = {k: placeholders(v) for k, v in phrases_in(english).items() if k not in SHARED}
    assert {key: placeholders(phrase) for key, phrase in phrases_in(file).items()} == wanted
    assert "Model-translated" in file.read_text(encoding="utf-8")[:100]


def test_every_part_of_the_product_offers_the_same_languages():
    listed = json.loads(re.search(r"LANGUAGES = (.*);", (PHONE / "phrases.js").read_text())[1])
    assert sorted(listed) == sorted(["en", *TRANSLATIONS])
    for folder in (BUILT_IN, PHONE / "phrases", FOLDER):
        assert {file.stem for file in folder.iterdir()} == set(listed)
