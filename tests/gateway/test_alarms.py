import pytest

from crashcall_gateway.modem.texts import alert
from crashcall_schemas.base import utc
from tests.gateway.drives import HERE, NOW_S
from tests.gateway.story import Story


@pytest.mark.parametrize(
    ("severity", "server", "at_s"),
    [
        ("severe", {"link_down": True}, 0),
        ("severe", {}, 10),
        ("severe", {"acked": True}, 30),
        ("moderate", {"link_down": True}, 30),
        ("moderate", {}, 30),
        ("moderate", {"acked": True}, 40),
    ],
)
def test_it_acts_alone_when_the_server_says_nothing_about_the_crash(severity, server, at_s):
    assert Story(severity).acts_alone_at(**server) == at_s


def test_a_minor_crash_is_left_to_the_server():
    assert Story("minor").alarms.known == []


@pytest.mark.parametrize("kind", ["dispatching", "help_is_coming", "cancelled", "closed"])
def test_the_servers_word_stops_the_modem(kind):
    story = Story("severe")
    story.wait(0.5)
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
    assert story.judge("moderate", 3) == []
    assert [signal.kind for signal in story.judge("severe", 4)] == ["send_now"]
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
    story.alarms.locate(HERE._replace(lat=42.51), NOW_S + 300)
    assert "Van 1, 15 Jan 08:00 UTC. At 42.51000," in alert(story.alarm, "Van 1", NOW_S + 600)


@pytest.mark.parametrize(("severity", "at_s"), [("severe", 5), ("moderate", 30)])
def test_a_crash_that_the_server_does_not_see_is_raised_once_when_it_is_due(severity, at_s):
    story = Story(severity)
    [(raised_s, [signal])] = [(s, sent) for s in range(100) if (sent := story.raised(s))]
    assert (raised_s, signal.kind, signal.automatic) == (at_s, "send_now", True)
    assert (signal.impact_time, signal.severity, signal.boot) == (utc(NOW_S), severity, "b1")


def test_after_an_outage_the_server_gets_a_moment_to_speak_first():
    story = Story("severe")
    assert (story.raised(604, linked_s=600), len(story.raised(605, linked_s=600))) == ([], 1)


@pytest.mark.parametrize("kind", ["countdown", "dispatching", "cancelled"])
def test_a_crash_that_the_server_has_spoken_of_is_not_raised(kind):
    story = Story("moderate")
    story.hear(kind, 1, remaining_s=30)
    assert not any(story.raised(at_s) for at_s in range(100))


def test_a_cancel_covers_only_the_alarm_on_show_even_if_pressed_twice():
    story = Story("severe")
    story.hear("help_is_coming", 20)
    story.judge("moderate", 101, impact_s=100)

    signals = story.press("cancel", 105) + story.press("cancel", 106)

    assert [signal.impact_time for signal in signals] == [utc(NOW_S + 100)]
    assert "earlier alert still stands" in story.banner(106).detail
    assert story.banner(111).headline == "Help is on the way"


@pytest.mark.parametrize(
    ("news", "stages"),
    [
        ({"severity": "severe"}, ["sending"]),
        ({"severity": "moderate", "impacts": 2}, ["countdown"]),
        ({"severity": "moderate", "impact_s": 8}, ["cancelled", "countdown"]),
    ],
)
def test_a_cancel_does_not_cover_what_happened_while_it_was_pressed(news, stages):
    story = Story("moderate")
    shown = story.banner(8)
    story.judge(at_s=9, **news)
    story.press("cancel", 9, shown)
    assert [alarm.stage for alarm in story.alarms.known] == stages


def test_another_impact_after_a_cancel_counts_down_again():
    story = Story("moderate")
    story.press("cancel", 2)
    story.judge("moderate", 4, impacts=2)
    assert story.banner(4).remaining_s == 30


def test_a_cancel_before_a_restart_does_not_cover_a_crash_after_it():
    story = Story("moderate")
    story.press("cancel", 1)
    story.alarms.begin("b2", clock_unset=True)
    story.judge("moderate", 4, impact_s=3)
    assert story.banner(4).headline == "Crash detected"


def test_the_servers_cancel_does_not_cover_worse_news_that_it_has_not_had():
    story = Story("moderate")
    story.wait(1)
    story.judge("severe", 3)
    story.hear("cancelled", 3.1)
    assert story.acts_alone_at(link_down=True, since_s=4) == 4


def test_an_sos_during_a_crash_is_that_crash_and_one_cancel_ends_it():
    story = Story("moderate")
    signals = story.press("sos", 20)
    story.hear("dispatching", 21, impact_s=20, crash_id="c1")
    story.hear("dispatching", 21, crash_id="c1")

    assert [(s.kind, s.impact_time) for s in signals] == [
        (k, utc(NOW_S)) for k in ("send_now", "sos")
    ]
    assert story.banner(22).headline == "Help is being called"
    story.press("cancel", 30)
    assert story.alarms.current(NOW_S + 30) == []


@pytest.mark.parametrize("link_down", [True, False])
def test_an_sos_after_dispatch_goes_by_modem_only_if_the_server_does_not_get_it(link_down):
    story = Story("severe")
    story.hear("help_is_coming", 20)
    story.press("sos", 300)
    story.wait(320, link_down=link_down, acked=not link_down)

    assert len(story.modem_does(320)) == (3 if link_down else 0)
    assert (len(story.alarms.known), story.banner(320).headline) == (1, "Help is on the way")


def test_the_cab_hears_when_its_crew_drops_out():
    story = Story("severe")
    story.hear("help_is_coming", 20, eta_s=420)
    story.hear("dispatching", 60)
    banner = story.banner(61)
    assert (banner.headline, "no longer coming" in banner.detail) == ("Help is being called", True)


@pytest.mark.parametrize("kind", ["cancelled", "closed"])
def test_the_cab_hears_when_someone_else_ends_its_alert(kind):
    story = Story("moderate")
    story.hear("help_is_coming", 40)
    story.hear(kind, 60)
    assert story.banner(300).headline == f"Alert {kind} by the server"
    assert [signal.impact_time for signal in story.press("sos", 300)] == [None]


def test_the_cab_hears_when_its_cancel_has_stopped_nobody():
    story = Story("severe")
    story.hear("help_is_coming", 20)
    story.press("cancel", 30)
    story.wait(50, link_down=True)
    assert story.banner(50).headline == "Alert cancelled"

    story.wait(60)
    assert story.banner(60).headline == "Help is on the way"
    story.hear("cancelled", 70)
    assert story.banner(70).headline.startswith("Alert cancelled")


def test_the_cab_shows_a_countdown_that_the_server_starts_again():
    story = Story("moderate")
    story.press("cancel", 2)
    story.hear("cancelled", 3)
    story.hear("countdown", 6, remaining_s=30)
    assert story.banner(16).remaining_s == 20
