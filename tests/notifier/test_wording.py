import re
from typing import get_args
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.sending.channels.twilio import MAX_TWIML, twiml
from crashcall_notifier.sending.composing import MAX_TEXT, Composer
from crashcall_notifier.settings import Policy
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import Vehicle
from crashcall_store.records.handling import Incident
from crashcall_store.records.incidents import Purpose, Recipient
from crashcall_wording.phrasebook import Phrasebook
from tests.notifier.world import FIRST, SITE, crash_at

NOW_S = 1_800_000_000
POSITION = "42.50630,1.52180 https://maps.google.com/?q=42.50630,1.52180"
PUBLIC_URL = "https://crashcall.example.org"
BUILT_IN = Composer(Phrasebook(Policy()), PUBLIC_URL, True)


def word(
    wording=BUILT_IN, channel="sms", purpose="page", language=None, name="Demo driver 1", **more
):
    vehicle = Vehicle(vehicle_id="van-1", driver=name, plate=name)
    crash = crash_at(NOW_S - more.pop("age_s", 0), location=SITE)
    incident = Incident(code="123456", vehicle=vehicle, severity="severe", phase="confirmed")
    state = IncidentState(crash, incident, [], Policy(**more), NOW_S)
    send = state.add_send(channel, FIRST, Recipient(role="crew", language=language), purpose)
    return wording.word(state, send)


def wording_with(folder, **files):
    for tag, text in files.items():
        (folder / f"{tag.replace('_', '-')}.toml").write_text(text, encoding="utf-8")
    return Composer(Phrasebook(Policy(templates_dir=folder)), PUBLIC_URL, True)


@pytest.mark.parametrize("purpose", sorted(set(get_args(Purpose)) - {"event", "check_in"}))
def test_built_in_texts_are_short_plain_and_ask_for_no_word_that_unsubscribes(purpose):
    text = word(purpose=purpose).text
    assert re.fullmatch(r"[A-Za-z0-9 .,:()/?=-]{20,306}", text)  # two segments of GSM-7
    assert not re.search(r"\b(stop|stopall|unsubscribe|cancel|end|quit)\b", text, re.IGNORECASE)
    assert "Demo driver 1" in word(purpose=purpose, channel="voice").text


@pytest.mark.parametrize(
    "name", ["运转手", "سائق", "می\u200cراند", "{{ 7 * 7 }}", "</Say><Dial>1</Dial>&", "👩‍🚒" * 40]
)
def test_a_name_arrives_as_it_was_written(name):
    assert name in word(name=name).text
    assert name in ElementTree.fromstring(twiml(word(name=name, channel="voice"))).findtext(
        ".//Say"
    )


@given(st.text(min_size=1, max_size=120))
def test_no_name_breaks_a_call_or_displaces_the_position(name):
    assert POSITION in word(name=name).text
    call = ElementTree.fromstring(twiml(word(name=name, channel="voice")))
    assert [element.tag for element in call.iter()] == ["Response", "Gather", "Say"]


def test_a_crash_of_yesterday_gives_its_date_in_the_fleets_time_zone():
    madrid = Composer(Phrasebook(Policy(time_zone="Europe/Madrid")), PUBLIC_URL, True)
    text = word(madrid, age_s=26 * 3600).text
    assert "2027-01-14 07:00:00 CET (26 h 0 min ago)" in text


def test_each_contact_gets_its_language_and_missing_keys_fall_back(tmp_path):
    spanish = """
    words = { severe = "grave", voice_language = "es-ES" }
    parts = { what = "Accidente {{ severity }}" }
    text = { page = "{{ what }}: {{ driver }}. {{ where }}" }
    """
    wording = wording_with(tmp_path, es=spanish, es_MX='words = { voice_language = "es-MX" }')
    assert word(wording, language="es-AR").text.startswith(
        f"Accidente grave: Demo driver 1. {POSITION}"
    )
    assert word(wording, language="es-MX").text.startswith("Accidente grave")
    assert 'language="es-MX"' in twiml(word(wording, language="es-MX", channel="voice"))
    assert word(wording, language="es", purpose="stand_down").text.startswith("ALERTA ANULADA")
    assert word(wording, language="it").text.startswith("SEVERE")


@pytest.mark.parametrize("template", ["Crash!", "{{ '🚑 word ' * 900 }} {{ where }} {{ link }}"])
def test_no_template_can_lose_or_cut_the_position(tmp_path, template):
    wording = wording_with(tmp_path, en=f'text.page = "{template}"\nvoice.page = "{template}"')
    text = word(wording).text
    assert POSITION in text
    assert len(text.encode("utf-16-le")) <= 2 * MAX_TEXT
    assert len(twiml(word(wording, channel="voice"))) <= MAX_TWIML


def test_a_template_that_fails_on_a_real_crash_gives_way_to_the_built_in_one(tmp_path):
    wording = wording_with(tmp_path, en='text.page = "{{ road + place }}"')
    assert word(wording).text.startswith("SEVERE")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ('text.page = "{{ drivr }}"', "text.page: 'drivr' is undefined"),
        ('text.page = "{% if %}"', "text.page: Expected an expression"),
        ('text.pgae = "x"', "there is no text.pgae"),
        ('words.yes = ""', "words.yes and words.no each need a word"),
        ("text.page = 3", "must be text"),
        ('texts.page = "x"', "texts is not"),
        ('words.severe = "{{ x }}"', "'x' is undefined"),
        ('text.page = "{{ driver.__class__.__name__ }}"', "unsafe"),
        ("text.page = ", "not valid TOML"),
    ],
)
def test_a_mistake_in_a_template_is_named_and_gives_way_to_english(tmp_path, content, complaint):
    assert word(wording_with(tmp_path, it=content), language="it").text.startswith("SEVERE")
    [problem] = Phrasebook(Policy(templates_dir=tmp_path)).problems
    assert re.search(f"it.toml.*{complaint}", problem)


@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        ("TIME_ZONE", "Madrid", "time zone such as"),
        ("SMTP_URL", "smtp://127.0.0.1", "needs email_from"),
        ("WEBHOOK_URLS", "https://example.org/a, https://example.org/b", "needs webhook_secret"),
        ("WEBHOOK_URLS", "example.org", "must look like https"),
        ("CREWS_PER_RONUD", "2", "no such setting"),
    ],
)
def test_a_bad_setting_is_named(name, value, complaint):
    with pytest.raises(UserError, match=complaint):
        Policy.of(load_settings(environ={f"CRASHCALL_NOTIFIER_{name}": value}))


def test_an_alarm_with_no_known_vehicle_is_not_called_a_car():
    crash = crash_at(NOW_S, location=SITE, trigger="api", vehicle_id="alarm-1")
    incident = Incident(code="123456", vehicle=Vehicle(vehicle_id="alarm-1"), severity="severe")
    state = IncidentState(crash, incident, [], Policy(), NOW_S)
    send = state.add_send("sms", FIRST, Recipient(role="crew"), "page")
    assert "UTC: reference alarm-1. " in BUILT_IN.word(state, send).text


@pytest.mark.parametrize("channel", ["sms", "voice"])
def test_a_crash_from_days_ago_gives_its_age_in_days(channel):
    assert "3 days ago" in word(channel=channel, age_s=80 * 3600).text
