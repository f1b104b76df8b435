"""The cab and the modem in other languages."""

import contextlib
import io
import re

import pytest
from pydantic import ValidationError
from rich.console import Console

from crashcall_gateway.cab.terminal import render
from crashcall_gateway.cab.view import View, banner_for
from crashcall_gateway.gateway import Gateway
from crashcall_gateway.modem.jobs import Jobs
from crashcall_gateway.modem.pdu import is_gsm7, submit_pdus
from crashcall_gateway.modem.texts import alert
from crashcall_gateway.settings import GatewaySettings, ModemSettings
from crashcall_gateway.wording import FOLDER, Phrases
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.ports import free_port
from crashcall_schemas.unit import Command
from tests.gateway.drives import NOW_S
from tests.gateway.story import DESK, FAMILY, Story
from tests.languages.situations import TRANSLATIONS
from tests.languages.test_complete import phrases_in


def alone():
    story = Story("severe")
    story.drive(range(-5, 3))
    story.acts_alone_at(link_down=True)
    return story


def test_a_regions_tag_is_served_by_its_language_and_an_unknown_one_is_refused():
    assert GatewaySettings(vehicle_id="van-1", language="pt-BR").language == "pt"
    with pytest.raises(ValidationError, match="must be one of de, en, es, fr, hi, pt"):
        GatewaySettings(vehicle_id="van-1", language="../es")


@pytest.mark.parametrize("tag", ["en", "de", "es", "fr", "pt"])
def test_the_modems_phrases_in_a_latin_script_are_all_gsm7(tag):
    phrases = phrases_in(FOLDER / f"{tag}.toml")
    assert [p for key, p in phrases.items() if key.startswith("text.") and not is_gsm7(p)] == []


@pytest.mark.parametrize("tag", TRANSLATIONS)
def test_the_modems_alert_keeps_its_map_link_and_is_one_part_or_in_hindi_two(tag):
    story = alone()
    story.alarm.clock_was_right = True
    text = alert(story.alarm, "Van 1", NOW_S + 5, Phrases(tag))
    assert text.endswith(" 42.50630,1.52180 https://maps.google.com/?q=42.50630,1.52180")
    assert len(submit_pdus(FAMILY, text, 1)) == (2 if tag == "hi" else 1)


def test_a_hindi_cab_shows_no_english_from_the_crash_to_its_end():
    story, shown = Story("moderate"), []
    for at_s, kind in enumerate(("countdown", "dispatching", "help_is_coming", "closed"), 1):
        story.hear(kind, at_s, eta_s=240, remaining_s=30)
        shown.append(
            banner_for(story.alarms, None, NOW_S + at_s, has_modem=True, say=Phrases("hi"))
        )
    shown.append(banner_for(alone().alarms, None, NOW_S + 5, has_modem=True, say=Phrases("hi")))
    assert len({banner.headline for banner in shown}) == 5
    assert re.findall("[A-Za-z]+", " ".join(b.headline + b.detail for b in shown)) == ["SOS"]


def test_a_change_of_language_is_no_news_and_the_next_text_is_in_the_new_one():
    story = alone()
    story.modem_does(5)
    story.jobs = Jobs(ModemSettings(source="x", text=[DESK]), "Van 1", Phrases("es"))
    assert story.modem_does(6) == []
    story.press("cancel", 7)
    [job] = story.modem_does(8)
    assert job.text == "Crashcall: ALERTA ANULADA. Van 1 no necesita ayuda."


def test_the_setting_reaches_the_display_and_the_servers_speed_warning(tmp_path):
    settings = GatewaySettings(vehicle_id="van-1", language="de")
    gateway = Gateway(settings, Broker("127.0.0.1", free_port()), tmp_path)  # never started
    with contextlib.closing(gateway.spool):
        warning = Command(kind="warning", text="Too fast", speed_kmh=131.2, limit_kmh=100)
        gateway.uplink.commands.put(warning)
        gateway.tick()
        assert gateway.banner().headline == "Sie fahren 131 km/h, erlaubt sind 100"
        gateway.press("sos")
        screen = Console(record=True, file=io.StringIO())
        screen.print(render(View(gateway.banner(), gateway.say)))
    assert re.search("Hilferuf wird gesendet.*c abbrechen", screen.export_text(), re.DOTALL)
