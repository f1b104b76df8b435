import pytest

from tests.gateway.drives import HERE, NOW_S
from tests.gateway.story import DESK, FAMILY, Story


def alone(severity="severe", located=True):
    story = Story("minor")
    story.drive(range(-10, 0) if located else [])
    story.judge(severity, 0)
    story.wait(30, link_down=True, acked=False)
    return story


def to_desk(jobs):
    return [job.text for job in jobs if job.number == DESK and job.text]


def test_texts_that_are_never_confirmed_are_bounded_and_hold_up_no_number_or_call():
    story = alone()
    jobs = [(job.kind, job.number) for job in story.modem_does(30, "unconfirmed")]
    texts = [("text", DESK), ("text", FAMILY)]
    assert jobs == [*texts, ("call", DESK), *texts, *texts]

    story.press("cancel", 40)
    assert to_desk(story.modem_does(40)) == ["Crashcall: CANCELLED. Van 1 needs no help."]


@pytest.mark.parametrize("wrong", [{"lon": -HERE.lon}, {"lat": HERE.lat + 0.045}])
def test_a_text_ignores_a_wrong_fix_at_the_impact(wrong):
    story = alone()
    story.alarms.locate(HERE._replace(**wrong), NOW_S)
    assert "At 42.50630,1.52180 https" in to_desk(story.modem_does(30))[0]


def test_a_text_says_when_its_place_is_in_doubt():
    story = alone(located=False)
    story.drive([0, 1], lambda at_s: 5000 * at_s)
    assert "(within 5005 m)" in to_desk(story.modem_does(30))[0]


def test_whoever_had_no_place_gets_the_first_fix_even_once_the_server_has_the_crash():
    story = alone(located=False)
    [first] = to_desk(story.modem_does(30))
    story.hear("dispatching", 40)
    story.drive(range(100, 105))
    [second] = to_desk(story.modem_does(105))
    assert first.endswith("Position unknown.")
    assert second.startswith(
        "Crashcall: UPDATE. SEVERE CRASH. Van 1, at least 2 min ago. At 42.50630"
    )


def test_a_moving_sos_is_followed_and_its_place_is_sent_again_once_it_rests():
    story, texts = Story("minor"), []
    story.drive([-1])
    story.press("sos", 0)
    for at_s in range(140):
        story.drive([at_s], lambda at_s: 25 * min(at_s, 100))
        story.wait(at_s, link_down=True, acked=False)
        texts += to_desk(story.modem_does(at_s))
    assert [text.rpartition("=")[2] for text in texts] == ["42.50630,1.52180", "42.52878,1.52180"]


def test_whoever_was_stood_down_hears_when_help_is_needed_after_all():
    story = alone("moderate")
    story.modem_does(30)
    story.press("cancel", 31)
    story.modem_does(31)
    story.judge("severe", 32)
    story.hear("dispatching", 33)
    assert "SEVERE CRASH" in to_desk(story.modem_does(33))[0]
