"""Nobody's last message is false."""

import math

from crashcall_notifier.rules.updates import AT_ONCE
from crashcall_schemas.base import utc
from tests.notifier import world
from tests.notifier.shift import Shift
from tests.notifier.world import DESK, FAMILY, FIRST, OWNER, SECOND, SITE, VEHICLE
from tests.support.waiting import eventually


async def test_a_call_that_is_ringing_is_stopped_and_its_key_is_answered_from_the_present(rig):
    crash = await rig.crash()
    await rig.operator("cancel", crash)
    calls = [arrival for arrival in rig.provider.arrivals if arrival.kind == "call"]
    assert [call.status for call in calls] == ["canceled", "canceled"]
    assert {send.state for send in await rig.sends(crash, channel="voice")} == {"withdrawn"}
    for key in "17":
        assert (await rig.press(FIRST, key)).startswith("Do not go. The alert was called off")


def test_closing_an_unacknowledged_crash_tells_all_who_had_heard():
    shift = Shift().look()
    shift.wait(120)
    shift.operator("close")
    assert all("was closed" in shift.texts[to][-1] for to in (FIRST, SECOND, DESK, FAMILY, OWNER))


def test_a_reassigned_crew_and_the_family_are_told():
    shift = Shift().look()
    shift.answer(FIRST, "acknowledge")
    shift.operator("reassign", responder_id="crew-2")
    assert "Do not go" in shift.texts[FIRST][-1]
    assert "Crew 1" not in shift.texts[FAMILY][-1]
    shift.answer(SECOND, "acknowledge")
    assert "on its way: Crew 2" in shift.texts[FAMILY][-1]


def test_a_crew_that_withdraws_is_answered_and_the_family_is_told():
    shift = Shift().look()
    shift.answer(FIRST, "acknowledge")
    shift.answer(FIRST, "refuse")
    assert "Do not go" in shift.texts[FIRST][-1]
    assert "More help is being called" in shift.texts[FAMILY][-1]
    assert shift.commands[-1].kind == "dispatching"


async def test_a_lapsed_link_says_do_not_go_to_a_crew_that_is_paged_for_another_crash(rig):
    first = await rig.crash()
    await rig.forward(60)
    await rig.crash()
    for page in (await rig.page(FIRST), await rig.page(FIRST, "acknowledge")):
        assert ("Do not go" in page, "<button" in page, "Navigate" in page) == (True, False, False)
    assert (await rig.stored(first)).assigned_responder_id == "crew-2"


def test_a_moving_sos_is_followed_with_few_messages_and_a_right_last_one():
    shift = Shift(trigger="sos", location=SITE.model_copy(update={"moving": True})).look()
    shift.answer(FIRST, "acknowledge")
    for second in range(10, 600, 10):
        shift.wait(10)
        shift.move(25 * second, moving=True)
    assert "still moving" in shift.texts[FAMILY][-1]
    shift.move(15_000)
    for phone, most in ((FIRST, 8), (FAMILY, 3)):
        assert len(shift.texts[phone]) <= most
        assert "?q=42.64120,1.52180" in shift.texts[phone][-1]
        assert "still moving" not in shift.texts[phone][-1]


def test_a_place_that_keeps_jumping_is_corrected_ever_more_slowly_but_at_last():
    shift = Shift().look()
    for jump in range(100):
        shift.wait(10)
        shift.move(1000 * (jump % 7), doubtful=True)
    assert "in doubt" in shift.texts[FAMILY][-1]
    shift.move(15_000)
    shift.wait(1000)
    assert len(shift.texts[FAMILY]) <= 2 + AT_ONCE + math.log2(2000 / 30)
    assert "?q=42.64120,1.52180" in shift.texts[FAMILY][-1]
    assert "in doubt" not in shift.texts[FAMILY][-1]


async def test_a_crew_hears_the_note_and_the_risk_and_a_family_hears_neither(rig):
    await rig.crash(trigger="api", note="Rider under a bus", injury_risk="high")
    for said in (*rig.texts(FIRST), *rig.calls(FIRST)):
        assert "Rider under a bus. High risk of serious injury." in said
    assert not any(
        "risk" in said or "Rider" in said for said in rig.texts(FAMILY) + rig.calls(FAMILY)
    )


def test_a_risk_of_injury_raises_a_pages_priority_and_never_lowers_it():
    def priority(**fields):
        shift = Shift(**fields).look()
        shift.wait(30)
        return next(send.priority for send in shift.sends if send.purpose == "page")

    assert priority(severity="moderate", injury_risk="high") == priority(injury_risk="low") == 0
    assert priority(severity="moderate") == 1


async def test_a_family_is_told_by_whom_of_what_where_and_whom_to_ring(idle_rig):
    rig = await idle_rig.start(notifier_sender_name="Example Haulage")
    await rig.crash(location=SITE.model_copy(update={"road": "Mill Lane"}), vehicle_class="van")
    [text], [call] = rig.texts(FAMILY), rig.calls(FAMILY)
    for fact in (
        "Example Haulage:",
        f"van {VEHICLE.plate}",
        "Mill Lane",
        "?q=42.5",
        f"ring {DESK}",
    ):
        assert fact in text
    assert ("This is Example Haulage" in call, "Mill Lane" in call) == (True, True)
    assert "42.5" not in call


async def test_crashes_close_in_place_and_time_are_linked_and_their_crews_are_told(rig):
    elsewhere = SITE.model_copy(update={"lat": SITE.lat + 0.01})
    first = await rig.crash()
    await rig.crash(vehicle_id="far", location=elsewhere, severity="minor")
    await rig.crash(vehicle_id="earlier", time=utc(rig.now_s() - 900), severity="minor")
    again = await rig.crash(severity="minor")
    second = await rig.crash(vehicle_id="car-2")
    linked = await rig.stored(first)
    assert linked.linked_crash_ids == sorted([again.crash_id, second.crash_id])
    assert linked.vehicles_involved == 2
    assert all("At least 2 vehicles" in rig.texts(crew)[-1] for crew in (FIRST, SECOND))
    assert len(rig.texts(FAMILY)) == 1


async def test_under_a_limit_on_calls_every_crew_is_rung_before_any_relative(idle_rig, monkeypatch):
    monkeypatch.setattr("crashcall_notifier.store.incident_writes.CREWS_FIRST_S", 300)
    rig = await idle_rig.start(acknowledge_s=3600)
    rig.fault("rate_limit", only="call", per_s=5)
    for _ in world.CREWS:
        await rig.crash(wait=False)
    await eventually(lambda: all(rig.calls(crew.phone) for crew in world.CREWS))
    assert not rig.calls(FAMILY)
    await rig.forward(600)
    assert len(rig.calls(FAMILY)) == len(world.CREWS)


def test_a_crew_whose_second_page_never_left_still_gets_the_right_place():
    shift = Shift().look()
    shift.operator("reassign", responder_id="crew-2")
    shift.move(15_000)
    shift.faults[FIRST] = "down"
    shift.operator("reassign", responder_id="crew-1")
    shift.wait(61)
    shift.faults.clear()
    shift.wait(10)
    assert "?q=42.64120,1.52180" in shift.texts[FIRST][-1]


async def test_a_family_is_not_stood_down_while_another_alert_for_the_vehicle_stands(rig):
    first = await rig.crash()
    await rig.press(FIRST, "1")
    await rig.forward(14)
    await rig.operator("cancel", await rig.crash())
    assert "No help is needed" not in "".join(rig.texts(FAMILY))
    assert "on its way: Crew 1" in rig.texts(FAMILY)[-1]
    assert "No help is needed" in rig.texts(SECOND)[-1]
    assert (await rig.commands())[-1].kind == "help_is_coming"
    await rig.operator("cancel", first)
    assert "No help is needed" in rig.texts(FAMILY)[-1]


def test_a_corrected_time_is_news_unless_it_is_slight():
    shift = Shift().look()
    for earlier_s, texts in ((5, 1), (600, 2)):
        shift.change(time=utc(shift.now_s - earlier_s))
        assert len(shift.texts[FAMILY]) == texts
