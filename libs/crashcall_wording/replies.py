"""Reading a texted reply. Only a clear word counts, and a code counts however it was typed."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from crashcall_store.answers import CODE_DIGITS
from crashcall_store.records.actions import ActionKind
from crashcall_wording.languages import Templates

# A word that is a yes in one of the languages and a no in another is taken as a no.
_MEANINGS: dict[str, ActionKind] = {
    "no": "refuse", "yes": "acknowledge", "on_scene": "arrived", "clear": "clear",
}  # fmt: skip
_CODE = re.compile(rf"(?<!\d)\d(?:[ .,-]?\d){{{CODE_DIGITS - 1}}}(?!\d)")
_HARMLESS = re.compile(r"""[\s.,;:!¡#'"“”‘’«»()。、،।-]""")  # a question mark is not
_UNSEEN = re.compile("[\ufe00-\ufe0f\U0001f3fb-\U0001f3ff]")  # emoji's variants and skin tones


def codes_in(body: str) -> list[str]:
    return [_digits(match[0]) for match in _CODE.finditer(_plain(body))][:5]


def meaning_of(body: str, code: str, languages: Sequence[Templates]) -> ActionKind | None:
    """Nothing but the word: "ok 123456 but we are 40 minutes away" needs a person to read it."""
    rest = _CODE.sub(lambda found: "" if _digits(found[0]) == code else found[0], _plain(body))
    if not rest.strip():
        return "acknowledge"  # the code alone
    said = _bare(rest)
    return next((kind for word, kind in _words(languages) if said and said == word), None)


def remark_of(body: str) -> str:
    """For the timeline, without a code or link that would let its reader answer."""
    return _CODE.sub("…", re.sub(r"\S*/ack/\S*", "…", _plain(body)))[:200]


def _words(languages: Sequence[Templates]) -> Iterator[tuple[str, ActionKind]]:
    for key, kind in _MEANINGS.items():
        for templates in languages:
            yield from ((_bare(word), kind) for word in templates.listed(key))


def _plain(text: str) -> str:
    """With ASCII digits and dashes, single spaces, and no invisible characters."""
    letters = []
    for letter in _UNSEEN.sub("", unicodedata.normalize("NFKC", text)):
        category = unicodedata.category(letter)
        if category == "Nd":
            letters.append(str(unicodedata.decimal(letter)))
        elif category not in ("Cf", "Me"):
            letters.append("-" if category == "Pd" else letter)
    return re.sub(r" ?- ?", "-", " ".join("".join(letters).split()))


def _bare(text: str) -> str:
    """Without case, punctuation, or the accents that a hurried thumb leaves off."""
    letters = unicodedata.normalize("NFD", _HARMLESS.sub("", _plain(text)).casefold())
    return re.sub("[\u0300-\u036f]", "", letters)


def _digits(text: str) -> str:
    return re.sub(r"\D", "", text)
