"""What the shipped translations say, and which one a person gets."""

import re

import pytest

from crashcall_gateway.modem.pdu import is_gsm7
from crashcall_wording.languages import SAID
from crashcall_wording.phrasebook import Phrasebook
from crashcall_wording.settings import WordingSettings
from tests.languages.situations import BOOK, TRANSLATIONS, usual, varied
from tests.notifier import world
from tests.notifier.world import DESK, FAMILY, FIRST

MAP_LINK = "https://maps.google.com/?q=42.50630,1.52180"
VANS = {"de": "Transporter", "es": "furgoneta", "fr": "camionnette", "hi": "वैन", "pt": "van"}


def said(tag, section, key, facts, book=BOOK):
    templates = book.language(tag)
    return templates.say(section, key, templates.with_parts(facts))


def all_that_is_said(tag, facts):
    templates = BOOK.language(tag)
    values = templates.with_parts(facts)
    return {(s, key): templates.say(s, key, values) for s in SAID for key in templates.keys(s)}


@pytest.mark.parametrize("tag", TRANSLATIONS)
def test_every_template_renders_and_says_something_whenever_the_english_does(tag):
    assert (BOOK.problems, BOOK.language(tag).file.stem) == ([], tag)
    for facts in varied(150):
        english = all_that_is_said("en", facts)
        for key, text in all_that_is_said(tag, facts).items():
            assert bool(text) == bool(english[key]), key
            assert not re.search(r"None|[{}]|\.\.|,\.| [,.।]|\(\)", text), text


def test_no_english_word_reaches_a_hindi_reader():
    for facts in varied(150):
        text = re.sub(r"https://\S+", "", " ".join(all_that_is_said("hi", facts).values()))
        assert set(re.findall("[A-Za-z]+", text)) <= {"SOS", "G", "OpenStreetMap"}


@pytest.mark.parametrize("tag", TRANSLATIONS)
def test_a_family_is_told_by_whom_and_where_and_is_read_no_coordinates(tag):
    text, call = (said(tag, section, "alert", usual("family")) for section in ("text", "voice"))
    assert text.startswith("Crashcall")
    assert all(part in text for part in (DESK, f"{VANS[tag]} AB 123", "CG-1", MAP_LINK))
    assert all(part in call for part in ("Crashcall", " ".join(DESK), VANS[tag], "CG-1"))
    assert "50630" not in call.replace(" ", "")
    assert "5 0 6 3 0" in said(tag, "voice", "page", usual("crew"))


@pytest.mark.parametrize("tag", ["de", "es", "fr", "pt"])
def test_the_usual_texts_fit_three_segments_of_gsm7(tag):
    texts = [said(tag, "text", "page", usual(role)) for role in ("crew", "dispatch")]
    for key in ("alert", "update", "help_is_coming", "delayed", "arrived", "stand_down"):
        texts.append(said(tag, "text", key, usual("family", crew="Crew 1", eta_min=4)))
    assert [text for text in texts if not is_gsm7(text) or len(text) > 3 * 153] == []


@pytest.mark.parametrize(
    ("tag", "voice_language"),
    [
        ("pt-BR", "pt-BR"),
        ("pt-PT", "pt-BR"),
        ("es-MX", "es-ES"),
        ("hi-IN", "hi-IN"),
        ("it", "en-US"),
    ],
)
def test_a_regions_tag_falls_back_to_its_language_and_an_unknown_one_to_english(
    tag, voice_language
):
    assert BOOK.language(tag).words["voice_language"] == voice_language


def test_a_fleets_file_from_the_first_release_still_overrides_the_built_in_one(tmp_path):
    spanish = """
    [words]
    voice_language = "es-MX"
    severe = "muy grave"
    [parts]
    what = "Choque {{ severity }}"
    [text]
    alert = "{{ what }} a las {{ when }}: {{ who }}. {{ where }} Ya pedimos ayuda."
    """
    (tmp_path / "es.toml").write_text(spanish, encoding="utf-8")
    (tmp_path / "en.toml").write_text('parts.map_link = "geo:{{ lat }},{{ lon }}"')
    book = Phrasebook(WordingSettings(templates_dir=tmp_path))
    assert said("es-MX", "text", "alert", usual("family"), book) == (
        "Choque muy grave a las 08:00:00 UTC: Demo driver 1, furgoneta AB 123 (van-1). "
        "CG-1, 42.50630,1.52180 geo:42.50630,1.52180 Ya pedimos ayuda."
    )
    assert "ALERTA ANULADA" in said("es", "text", "stand_down", usual("family"), book)
    assert book.language("es").words["voice"] == ""  # ours does not speak es-MX


async def test_a_hindi_crew_accepts_in_hindi_and_a_spanish_family_hears_of_it(rig):
    family = world.CONTACTS[0].model_copy(update={"language": "es-MX"})
    crew = [world.CREWS[0].model_copy(update={"language": "hi"})]
    await world.register(rig.store, contacts=[family, *world.CONTACTS[1:]], responders=crew)
    crash = await rig.crash(responders=crew, vehicle_class="van")
    assert rig.texts(FAMILY)[0].startswith("Crashcall: Accidente GRAVE")
    [call] = rig.arrivals("call", FIRST)
    assert 'language="hi-IN" voice="Google.hi-IN-Standard-A"' in call.form["Twiml"]

    code = re.search(r"हाँ (\d+) भेजें", rig.texts(FIRST)[0])[1]
    assert "समझ नहीं आया" in await rig.reply(FIRST, f"कहाँ {code}")
    typed = code.translate(str.maketrans("0123456789", "०१२३४५६७८९"))
    assert "रवाना हों" in await rig.reply(FIRST, f"हां {typed}।")
    assert await rig.status(crash) == "acknowledged"
    assert "La ayuda va en camino: Crew 1, a unos 4 minutos." in rig.texts(FAMILY)[-1]

    await rig.reply(FIRST, f"Pahunch gaye {code}")
    pages = [await rig.page(FAMILY), await rig.page(FIRST)]
    assert re.search('lang="es".*<h1>La ayuda ha llegado', pages[0], re.DOTALL)
    assert re.search('lang="hi".*<h1>मौके पर', pages[1], re.DOTALL)
