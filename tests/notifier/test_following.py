"""Someone always holds an open crash, until help has arrived."""

import pytest

from crashcall_store import incidents
from tests.notifier import world
from tests.notifier.shift import ETA_S, Shift
from tests.notifier.world import CREWS, DESK, FAMILY, FIRST, SECOND
from tests.support.waiting import eventually


def accepted(north_m=3000):
    shift = Shift().look()
    shift.report("crew-1", north_m=north_m)
    shift.answer(FIRST, "acknowledge")
    return shift


def drive(shift, *north_m, **fields):
    for each in north_m:
        shift.wait(5)
        shift.report("crew-1", north_m=each, **fields)


async def assigned(rig, crash):
    return (await rig.stored(crash)).assigned_responder_id


async def test_a_crew_that_comes_free_is_paged_at_once_though_it_was_never_ranked(rig):
    for crew in CREWS:
        await rig.report(crew.responder_id, north_m=9000, available=False)
    crash = await rig.crash(responders=[])
    await rig.report("crew-2", north_m=540)
    await eventually(lambda: rig.calls(SECOND))
    assert await assigned(rig, crash) == "crew-2"


async def test_a_crew_that_accepts_and_drives_away_brings_in_the_desk_and_the_next_crew(rig):
    await rig.report("crew-1", north_m=2000)
    crash = await rig.crash()
    await rig.press(FIRST, "1")
    await world.report(rig.store, "crew-1", rig.now_s(), north_m=6000)
    await eventually(lambda: rig.texts(DESK) and rig.calls(SECOND))
    await rig.settle()
    assert "Crew 1 accepted, but" in rig.texts(DESK)[0]
    assert "delayed" in rig.texts(FAMILY)[-1]
    assert (await rig.stored(crash)).delayed_responder_id == "crew-1"
    await rig.press(SECOND, "1")
    assert "Do not go" in rig.calls(FIRST)[-1]
    assert await rig.store.hkeys(incidents.RESERVATIONS) == [b"crew-2"]


async def test_an_ambulance_that_reports_busy_and_then_free_is_free(rig):
    first = await rig.crash()
    await rig.press(FIRST, "1")
    await rig.report("crew-1", available=False)
    await rig.report("crew-1")
    ended = await rig.stored(first)
    assert (ended.status, ended.accepted_at <= ended.arrived_at) == ("closed", True)
    assert await assigned(rig, await rig.crash()) == "crew-1"


def test_a_crew_that_comes_free_without_having_been_there_is_replaced():
    shift = accepted()
    drive(shift, 2900, available=False)
    drive(shift, 2800)
    assert (shift.crash.assigned_responder_id, shift.crash.delayed_responder_id) == ("crew-2", None)
    assert shift.pages(DESK) == 1


@pytest.mark.parametrize("fault", ["refused", "down"])
def test_paging_resumes_if_the_crew_was_never_reached_after_an_operator_acknowledged(fault):
    shift = Shift()
    shift.faults[FIRST] = "down"
    shift.look().operator("acknowledge")
    assert (shift.crash.status, shift.crash.accepted_at) == ("acknowledged", None)
    shift.faults[FIRST] = fault
    shift.wait(60)
    assert (shift.crash.status, shift.pages(SECOND), shift.pages(DESK)) == ("notified", 1, 1)
    assert not any("on its way" in text for text in shift.texts[FAMILY])
    assert "help_is_coming" not in [command.kind for command in shift.commands]


def test_an_operator_who_has_only_seen_it_stops_nothing():
    shift = Shift().look()
    shift.operator("seen")
    shift.wait(60)
    assert (shift.crash.seen_by, shift.crash.status) == ("operator-1", "notified")
    assert shift.pages(SECOND) == 1


def test_an_operator_says_that_a_crew_is_going_and_it_gets_the_place():
    shift = Shift().look()
    shift.operator("going", responder_id="crew-2", eta_s=420)
    assert "Yours: go" in shift.texts[SECOND][-1]
    assert "Do not go" in shift.texts[FIRST][-1]
    assert "on its way: Crew 2, about 7 min" in shift.texts[FAMILY][-1]


def test_an_overdue_crew_is_handed_back_and_may_still_arrive():
    shift = accepted()
    shift.wait(ETA_S + shift.policy.overdue_s - 1)
    assert shift.pages(DESK) == 0
    shift.wait(1)
    assert (shift.pages(DESK), shift.pages(SECOND)) == (1, 1)
    drive(shift, 30, 30)
    assert (shift.crash.assigned_responder_id, shift.crash.status) == ("crew-1", "acknowledged")
    assert "Help arrived" in shift.texts[FAMILY][-1]
    assert "Do not go" in shift.texts[SECOND][-1]


def test_a_crew_that_stops_at_the_scene_has_arrived_and_one_that_drives_past_has_not():
    shift = accepted()
    drive(shift, 400, 80, -10, -90, -400)
    assert shift.crash.arrived_at is None
    drive(shift, -20)
    shift.wait(20)
    assert shift.crash.arrived_at
    shift.wait(3600)
    assert (shift.crash.status, shift.notices, shift.pages(DESK)) == ("closed", [], 0)


def test_an_arrival_at_a_place_that_turns_out_wrong_is_undone():
    shift = accepted()
    drive(shift, 0, 0)
    shift.move(5000)
    assert shift.crash.arrived_at is None
    assert "on its way" in shift.texts[FAMILY][-1]
    assert "42.55127" in shift.texts[FIRST][-1]


def test_a_crew_that_cannot_be_given_the_right_place_is_not_relied_on():
    shift = accepted()
    shift.faults[FIRST] = "refused"
    shift.move(5000)
    assert shift.pages(DESK) == 1


def test_a_crash_that_closes_by_time_with_nobody_there_is_a_notice():
    shift = Shift().look()
    shift.wait(shift.policy.close_after_s)
    assert (shift.crash.status, "never_answered" in shift.notices) == ("closed", True)
    assert "no word that help arrived" in shift.texts[FAMILY][-1]


@pytest.mark.parametrize("step_s", [-120, 46 * 365 * 86400])
async def test_a_countdown_and_a_page_keep_their_time_when_the_servers_clock_is_set(
    idle_rig, step_s
):
    rig = await idle_rig.start(countdown_s=600, acknowledge_s=600)
    crash = await rig.crash(severity="moderate")
    await rig.set_clock(step_s)
    await rig.forward(300)
    assert await rig.status(crash) == "countdown"
    await rig.forward(300)
    await rig.set_clock(-step_s)
    assert await assigned(rig, crash) == "crew-1"
    await rig.forward(600)
    assert await assigned(rig, crash) == "crew-2"


def test_a_crew_that_refused_because_it_was_busy_is_paged_when_it_comes_free():
    shift = Shift().look()
    for crew in CREWS:
        shift.answer(crew.phone, "refuse")
    drive(shift, 5000, available=False)
    shift.wait(1000)
    drive(shift, 540)
    assert (shift.pages(FIRST), shift.crash.assigned_responder_id) == (2, "crew-1")


def test_coming_free_of_an_earlier_job_does_not_end_this_one():
    shift = Shift().look()
    shift.report("crew-2", north_m=900, available=False)
    shift.operator("going", responder_id="crew-2")
    for north_m in (800, 0, 0):
        shift.wait(5)
        shift.report("crew-2", north_m=north_m)
    assert (shift.crash.status, bool(shift.crash.arrived_at)) == ("acknowledged", True)
