"""A decision covers only what its maker saw, and a person's call for help always pages."""

import pytest

from crashcall_schemas.base import utc
from crashcall_store.records.actions import Evidence
from tests.notifier import world
from tests.notifier.shift import START_S, Shift
from tests.notifier.world import DRIVER, FAMILY, FIRST, SECOND


@pytest.mark.parametrize("named", [True, False])
async def test_a_cancel_of_a_new_countdown_leaves_the_ambulance_on_its_way(rig, named):
    wreck = await rig.crash()
    await rig.press(FIRST, "1")
    await rig.forward(100)
    bump = await rig.crash(severity="moderate")
    for crash in (wreck, bump) if named else (bump,):  # a released unit signals each alarm
        await rig.cab("cancel", bump, impact_time=crash.unit_time if named else None)
    await rig.forward(1)
    assert (await rig.status(wreck), await rig.status(bump)) == ("acknowledged", "cancelled")
    assert "on its way" in rig.texts(FAMILY)[-1]


@pytest.mark.parametrize("kind", ["cancel", "close"])
@pytest.mark.parametrize("evidence_first", [True, False])
def test_an_operators_decision_does_not_cover_an_airbag_that_fires_after_it(kind, evidence_first):
    shift = Shift(severity="moderate").look()
    saw = Evidence.of(shift.crash)
    steps = [lambda: shift.change(severity="severe"), lambda: shift.operator(kind, saw=saw)]
    for step in steps if evidence_first else reversed(steps):
        step()
    assert (shift.crash.status, shift.pages(FIRST)) == ("notified", 1)


async def test_a_cancel_queued_while_the_notifier_is_down_does_not_cover_what_follows(idle_rig):
    crash = await idle_rig.crash(severity="moderate", wait=False)
    cancel = {"kind": "cancel", "by": "operator-1", "saw": Evidence.of(crash)}
    await world.act(idle_rig.store, crash_id=crash.crash_id, **cancel)
    await world.update(idle_rig.store, crash, severity="severe")
    rig = await idle_rig.start()
    await rig.settle()
    assert (await rig.status(crash), len(rig.texts(FIRST))) == ("notified", 1)


async def test_a_key_cancels_only_what_its_call_was_about(idle_rig):
    rig = await idle_rig.start(countdown_s=600)
    crash = await rig.crash(severity="moderate")
    await world.update(rig.store, crash, severity="severe")
    await rig.settle()
    assert await rig.press(DRIVER, "1") == "Help is being called."
    assert await rig.status(crash) == "notified"


def test_a_send_now_pages_from_a_held_unit_and_the_units_own_does_not():
    shift = Shift(severity="moderate")
    shift.alike = 6
    shift.look().press("send_now", automatic=True)
    assert (shift.pages(FIRST), shift.commands) == (0, [])
    shift.press("send_now")
    assert (shift.pages(FIRST), shift.commands[-1].kind) == (1, "dispatching")


def test_an_sos_is_never_held():
    shift = Shift(trigger="sos")
    shift.alike = 6
    assert shift.look().pages(FIRST) == 1


def test_an_sos_that_joins_a_crash_sends_no_second_ambulance_and_is_answered_in_the_cab():
    shift = Shift().look()
    shift.answer(FIRST, "acknowledge")
    shift.wait(90)
    shift.change(sos_at=utc(shift.now_s), raised_unit_time=utc(shift.now_s))
    shift.press("send_now")
    assert (shift.pages(FIRST), shift.pages(SECOND)) == (1, 0)
    assert "SOS was pressed" in shift.texts[FIRST][-1]
    answers = [(c.kind, c.impact_time.timestamp() - START_S) for c in shift.commands[-2:]]
    assert answers == [("help_is_coming", 0), ("help_is_coming", 90)]


def test_a_cancel_from_an_earlier_boot_silences_nothing():
    shift = Shift(boot="second")
    shift.press("cancel", ago_s=-60, impact_time=None, boot="first")
    assert shift.crash.status == "notified"
    shift.press("cancel", ago_s=-70, impact_time=None, boot="second")
    assert shift.crash.status == "cancelled"


def test_a_cab_cancel_that_was_held_up_does_not_undo_a_later_call_for_help():
    shift = Shift(severity="moderate").look()
    shift.wait(20)
    shift.operator("send_now")
    shift.press("cancel", ago_s=10, pressed_at=utc(shift.now_s - 10))
    assert shift.crash.status == "notified"


def test_clear_from_a_crew_that_was_never_there_closes_nothing():
    shift = Shift().look()
    shift.answer(FIRST, "clear")
    assert (shift.crash.status, shift.crash.arrived_at) == ("notified", None)
