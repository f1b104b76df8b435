"""An operator's place, note and reason, and whom each reaches."""

from crashcall_console.auth.tokens import create_token
from crashcall_notifier.rules import updates
from tests.notifier.shift import Shift
from tests.notifier.world import CREWS, DESK, FAMILY, FIRST, OWNER, SECOND, SITE


def accepted():
    shift = Shift().look()
    shift.answer(FIRST, "acknowledge")
    return shift


def link_to(shift):
    return f"?q={shift.crash.location.lat:.5f},"


def test_even_a_small_correction_reaches_everyone_at_once_and_rings_a_driving_crew():
    shift = accepted()
    for number in range(1, updates.AT_ONCE + 4):
        shift.give_place(20 * number)
        assert all(link_to(shift) in shift.texts[phone][-1] for phone in (FIRST, FAMILY, OWNER))
    assert {s.address for s in shift.sends if (s.purpose, s.channel) == ("update", "voice")} == {
        FIRST
    }


def test_a_crew_that_is_paged_gives_way_to_one_much_nearer_the_right_place():
    shift = Shift().look()
    shift.etas_s = {"crew-1": 900, "crew-2": 120}
    shift.give_place(9000)
    assert shift.crash.assigned_responder_id == "crew-2"
    assert link_to(shift) in shift.texts[SECOND][-1]
    assert "Do not go" in shift.texts[FIRST][-1]


def test_a_crew_keeps_the_crash_if_it_has_set_out_or_is_nearly_as_fast():
    for shift, eta_s in ((accepted(), 900), (Shift().look(), 150)):
        shift.etas_s = {"crew-1": eta_s, "crew-2": 120}
        shift.give_place(9000)
        assert (shift.crash.assigned_responder_id, shift.texts[SECOND]) == ("crew-1", [])
        assert link_to(shift) in shift.texts[FIRST][-1]


def test_a_crew_on_scene_at_the_wrong_place_is_on_its_way_again():
    shift = accepted()
    shift.answer(FIRST, "arrived")
    shift.give_place(3000)
    assert shift.crash.arrived_at is None
    assert "on its way" in shift.texts[FAMILY][-1]
    assert link_to(shift) in shift.texts[FIRST][-1]


def test_a_crew_that_found_the_right_place_by_itself_stays_on_scene():
    shift = accepted()
    shift.answer(FIRST, "arrived")
    shift.report("crew-1", north_m=3000)
    shift.give_place(3000)
    assert shift.crash.arrived_at is not None


def test_a_note_reaches_the_crew_on_scene_too_and_never_the_family():
    shift = accepted()
    for note in ("Two hurt", "Fuel leak"):
        shift.change(note=note)
        assert note in shift.texts[FIRST][-1]
        assert note not in "".join(shift.texts[FAMILY] + shift.texts[OWNER])
        shift.answer(FIRST, "arrived")


def test_a_cancels_reason_is_recorded_sent_to_nobody_and_dropped_when_it_reopens():
    shift = accepted()
    shift.operator("seen")
    shift.operator("cancel", text="Dropped toolbox")
    assert shift.crash.ended_reason == "Dropped toolbox"
    assert "toolbox" not in str(shift.texts)
    shift.change(impacts=2)
    assert (shift.crash.ended_at, shift.crash.ended_reason, shift.crash.seen_by) == (None,) * 3


def test_a_choice_of_help_does_not_undo_an_acceptance_that_its_maker_never_saw():
    shift = accepted()
    shift.operator("reassign", saw_no_help=True)
    shift.operator("going", responder_id="crew-2", saw_no_help=True)
    shift.operator("outside_help", saw_no_help=True)
    assert shift.crash.assigned_responder_id == "crew-1"
    assert "Do not go" not in "".join(shift.texts[FIRST])


async def test_with_no_position_and_no_locator_a_given_place_still_pages_a_crew(
    rig, sync_store, monkeypatch
):
    monkeypatch.setattr("crashcall_console.api.amendments._PATIENCE_S", 0.01)
    crash = await rig.crash(responders=[], location=None)
    await rig.press(DESK, "1")
    await rig.http.post(
        f"{rig.console_url}/api/v1/crashes/{crash.crash_id}/actions",
        json={"kind": "place", "lat": CREWS[1].lat, "lon": SITE.lon},
        headers={"Authorization": f"Bearer {create_token(sync_store, 'Night desk')}"},
        raise_for_status=True,
    )
    await rig.settle()
    for phone in (SECOND, DESK, FAMILY):
        assert f"?q={CREWS[1].lat:.5f}," in rig.texts(phone)[-1]
