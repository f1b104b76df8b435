import time

import pytest

from crashcall_detection.findings import Verdict
from crashcall_gateway import clock
from crashcall_gateway.alarm.alarms import Alarms
from crashcall_gateway.cab.view import notice_for
from crashcall_gateway.modem.jobs import alert
from crashcall_schemas.base import utc
from crashcall_schemas.unit import Command
from tests.gateway.drives import HERE, NOW_S


class Story:
    """Times are in seconds after the impact."""

    def __init__(self, severity):
        self.alarms = Alarms()
        self.judge(severity, 0)

    @property
    def alarm(self):
        return self.alarms.known[0]

    def judge(self, severity, at_s, impact_s=0):
        verdict = Verdict(NOW_S + impact_s, NOW_S + at_s, severity, ())
        return self.alarms.judge(verdict, NOW_S + at_s, countdown_s=30)

    def hear(self, kind, at_s, impact_s=0.02, **fields):
        command = Command(kind=kind, impact_time=utc(NOW_S + impact_s), **fields)
        self.alarms.hear(command, NOW_S + at_s, countdown_s=30)

    def press(self, button, at_s):
        return self.alarms.press(button, NOW_S + at_s)

    def acts_alone_at(self, *, link_down=False, acked=False, since_s=0):
        for at_s in range(since_s, 200):
            self.alarm.advance(NOW_S + at_s, link_down=link_down, acked=acked)
            if self.alarm.stage == "alone":
                return at_s
        return None

    def banner(self, at_s):
        return notice_for(self.alarms, None, NOW_S + at_s, has_modem=True)


@pytest.mark.parametrize(
    ("severity", "server", "at_s"),
    [
        ("severe", {"link_down": True}, 0),
        ("severe", {}, 10),
        ("severe", {"acked": True}, 30),
        ("moderate", {"link_down": True}, 30),
        ("moderate", {}, 30),
        ("moderate", {"acked": True}, 30),
    ],
)
def test_it_acts_alone_when_the_server_says_nothing_about_the_crash(severity, server, at_s):
    assert Story(severity).acts_alone_at(**server) == at_s


def test_a_minor_crash_is_left_to_the_server():
    assert Story("minor").alarms.known == []


@pytest.mark.parametrize("kind", ["dispatching", "help_is_coming", "cancelled", "closed"])
def test_the_servers_word_stops_the_modem(kind):
    story = Story("severe")
    story.hear(kind, 1)
    assert story.acts_alone_at(link_down=True) is None


@pytest.mark.parametrize("about", [{"impact_s": -60}, {"test": True}])
def test_word_of_another_crash_or_of_a_test_does_not(about):
    story = Story("severe")
    story.hear("dispatching", 1, **about)
    assert story.acts_alone_at() == 10


def test_the_servers_countdown_is_shown_and_must_end_in_a_dispatch():
    story = Story("moderate")
    story.hear("countdown", 2, remaining_s=58)
    assert story.banner(10).remaining_s == 50
    assert story.acts_alone_at(acked=True) == 70


def test_send_now_ends_the_countdown():
    story = Story("moderate")
    assert [signal.kind for signal in story.press("send_now", 5)] == ["send_now"]
    assert story.acts_alone_at(since_s=5) == 15


def test_a_cancel_holds_against_late_news_and_says_if_the_server_has_it():
    story = Story("moderate")
    [signal] = story.press("cancel", 5)
    story.hear("countdown", 6, remaining_s=24)
    assert (signal.kind, signal.impact_time) == ("cancel", utc(NOW_S))
    assert "not confirmed" in story.banner(6).detail

    story.hear("cancelled", 7)
    assert (story.banner(7).headline, story.banner(7).detail) == ("Alert cancelled", "")
    assert story.acts_alone_at(link_down=True) is None


def test_worse_news_opens_a_cancelled_crash_again_and_the_same_news_does_not():
    story = Story("moderate")
    story.press("cancel", 2)
    assert story.judge("moderate", 3) is None
    assert story.judge("severe", 4) is story.alarm
    assert story.acts_alone_at(link_down=True, since_s=4) == 4


def test_a_cancel_does_not_cover_the_next_crash():
    story = Story("moderate")
    story.press("cancel", 5)
    story.judge("moderate", 21, impact_s=20)
    assert [each.stage for each in story.alarms.known] == ["cancelled", "countdown"]

    story.hear("cancelled", 22)
    story.press("cancel", 23)
    assert "not confirmed" in story.banner(24).detail


def test_a_cancel_is_dated_after_its_crash_even_if_the_clock_went_back():
    [signal] = Story("moderate").press("cancel", -3600)
    assert signal.time > signal.impact_time


def test_sos_needs_no_crash_and_cancel_does_nothing_without_one():
    story = Story("minor")
    story.alarms.locate(HERE, NOW_S)
    assert story.press("cancel", 1) == []
    [signal] = story.press("sos", 2)
    assert (signal.kind, signal.fix.lat) == ("sos", HERE.lat)
    assert story.acts_alone_at(since_s=2) == 12


def test_the_cab_says_when_help_will_come():
    story = Story("severe")
    story.hear("help_is_coming", 20, eta_s=420)
    banner = story.banner(140)
    assert (banner.headline, banner.detail) == ("Help is on the way", "About 5 min.")


def test_a_text_gives_the_age_of_an_old_fix_and_no_time_from_an_unset_clock():
    story = Story("minor")
    story.alarms.locate(HERE, NOW_S - 240)
    story.judge("severe", 0)
    late = alert(story.alarm, "Van 1", NOW_S + 600)
    assert "Van 1, at least 10 min ago. Last seen 4 min before at 42.50630,1.52180" in late

    story.alarm.clock_was_right = True
    story.alarms.locate(HERE._replace(lat=43), NOW_S + 300)
    assert "Van 1, 15 Jan 08:00 UTC. At 43.00000," in alert(story.alarm, "Van 1", NOW_S + 600)


def test_the_clock_is_set_by_agreeing_satellites_but_not_during_a_crash(monkeypatch):
    monkeypatch.setattr(clock, "system_clock_is_synchronised", lambda: False)
    unit, true_s, uptime_s = clock.Clock(), time.time() + 86_400, time.monotonic()
    for wrong_s in (10**8, 0, 0):
        unit.hear_satellites(true_s + wrong_s, uptime_s)
        assert unit.check(may_step=True) == 0
    unit.hear_satellites(true_s, uptime_s)

    assert (unit.check(may_step=False), unit.is_right) == (0, False)
    assert unit.check(may_step=True) == pytest.approx(86_400, abs=5)
    assert unit.is_right
