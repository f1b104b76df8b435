"""The words for yes and no."""

import pytest

from crashcall_wording import replies
from tests.languages.situations import BOOK

MEANINGS = {"yes": "acknowledge", "no": "refuse", "on_scene": "arrived", "clear": "clear"}
EVERY = [BOOK.language(tag) for tag in BOOK.tags]
# Twilio's own, and those that fleets and carriers commonly add.
UNSUBSCRIBING = (
    "stop, stopall, unsubscribe, cancel, end, quit, revoke, optout, arret, arrete, arrett, "
    "alto, baja, parar, pare, cancelar, fin, salir, sair, stopp, ende, abmelden, बंद"
)
UNCLEAR = (
    "ha, haha, jaja, hm, eh, what, qué, cómo, ya, bueno, quoi, hein, bof, was, hä, na ja, jein, "
    "oi, pois não, ji, जी, kya, क्या, accha, अच्छा, kahan, कहाँ, "
    "j’arrive, arrive, ya llegamos, disponible, libre, frei"
)


def meaning(word, *languages):
    return replies.meaning_of(f"{word} 654321", "654321", languages)


@pytest.mark.parametrize(
    ("tag", "yes", "no"),
    [
        ("es", "Sí, si, ¡Vale!, OK, 👍", "No, no podemos"),
        ("fr", "Oui, d’accord, daccord, accepte", "Non, occupe, Négatif"),
        ("de", "Ja, Übernehmen, ubernehmen, uebernehmen", "Nein, nö, konnen nicht"),
        ("pt", "Sim, a caminho", "Não, nao, NAO DA"),
        ("hi", "हाँ, हां, जी हाँ।, Haan, hanji, thik hai, ok", "नहीं, नही, Nahi, nhi, nahin, no"),
    ],
)
def test_a_reply_counts_as_people_type_it(tag, yes, no):
    languages = (BOOK.language(tag), BOOK.english)
    assert {meaning(word, *languages) for word in yes.split(", ")} == {"acknowledge"}
    assert {meaning(word, *languages) for word in no.split(", ")} == {"refuse"}


def test_no_word_means_something_else_in_another_language():
    for language in EVERY:
        for key, kind in MEANINGS.items():
            for word in language.listed(key):
                assert {meaning(word, other) for other in EVERY} <= {kind, None}, word


@pytest.mark.parametrize("words", [UNSUBSCRIBING, UNCLEAR])
def test_a_word_that_unsubscribes_or_is_unclear_is_an_answer_in_no_language(words):
    assert [word for word in words.split(", ") if meaning(word, *EVERY)] == []
