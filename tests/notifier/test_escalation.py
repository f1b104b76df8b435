from crashcall_schemas.base import utc
from crashcall_store import answers, incidents, keys, positions
from crashcall_store.records.positions import Position
from tests.notifier import world
from tests.notifier.rig import paged, texted
from tests.notifier.world import CREWS, DESK, FAMILY, FIRST, OWNER, SECOND, SITE, THIRD
from tests.support.waiting import eventually


async def reserved(rig):
    return [key.decode() for key in await rig.store.hkeys(incidents.RESERVATIONS)]


async def assigned(rig, crash):
    return (await rig.stored(crash)).assigned_responder_id


async def test_paging_goes_to_the_next_crew_then_the_desk_and_repeats(rig):
    await rig.crash(responders=CREWS[:2])
    rig.traffic()
    for phone, holding in ((SECOND, ["crew-2"]), (DESK, []), (FIRST, ["crew-1"])):
        await rig.forward(60)
        assert rig.traffic() == paged(phone)
        assert await reserved(rig) == holding


async def test_paging_slows_down_but_goes_on(rig):
    await rig.crash(responders=[])
    for _ in range(12):
        await rig.forward(60)
    assert len(rig.calls(DESK)) == 6  # at 0, 1, 2, 3, 5 and 9 minutes
    assert "unanswered" in await rig.alerts()


async def test_a_key_press_stops_the_paging_and_tells_family_and_cab(rig):
    crash = await rig.crash()
    rig.traffic()
    assert "Thank you" in await rig.press(FIRST, "1")
    await rig.forward(300)
    assert rig.traffic() == texted(FAMILY, OWNER)
    assert "Help is on its way: Crew 1, about 4 min" in rig.texts(FAMILY)[-1]
    stored = await rig.stored(crash)
    assert (stored.status, stored.acknowledged_by) == ("acknowledged", "Crew 1")
    assert [(c.kind, c.eta_s) for c in await rig.commands()][-1] == ("help_is_coming", 240)


async def test_refusals_go_to_the_next_crew_at_once(rig):
    await rig.crash()
    rig.traffic()
    for refusing, then in ((FIRST, SECOND), (SECOND, THIRD), (THIRD, DESK)):
        await rig.press(refusing, "2")
        assert rig.traffic() == paged(then)


async def test_a_crew_that_drops_out_after_accepting_is_replaced(rig):
    crash = await rig.crash()
    await rig.press(FIRST, "1")
    await rig.reply(FIRST, "no " + rig.code(FIRST))
    assert (await rig.status(crash), await assigned(rig, crash)) == ("notified", "crew-2")


async def test_a_crew_that_cannot_be_reached_is_not_waited_for(rig):
    rig.fault("error", to=FIRST, status=400, code=21211)
    assert await assigned(rig, await rig.crash()) == "crew-2"


async def test_a_late_acceptance_counts_and_calls_off_the_crew_now_paged(rig):
    crash = await rig.crash()
    await rig.forward(60)
    await rig.press(FIRST, "1")
    assert await reserved(rig) == ["crew-1"]
    assert "Do not go" in rig.texts(SECOND)[-1]
    await rig.press(SECOND, "1")
    assert await assigned(rig, crash) == "crew-1"


async def test_a_late_acceptance_cannot_take_an_ambulance_from_another_crash(rig):
    first = await rig.crash()
    code = rig.code(FIRST)
    await rig.forward(60)
    second = await rig.crash()
    await rig.reply(FIRST, f"OK {code}")
    assert (await assigned(rig, first), await assigned(rig, second)) == ("crew-2", "crew-1")
    assert await rig.status(first) == "notified"
    assert "Do not go" in rig.texts(FIRST)[-1]


async def test_with_nobody_free_dispatch_is_paged_at_once_and_closing_frees_a_crew(rig):
    crashes = [await rig.crash() for _ in range(4)]
    assert [await assigned(rig, c) for c in crashes] == ["crew-1", "crew-2", "crew-3", None]
    assert len(rig.calls(DESK)) == 1
    for crash in crashes[1:3]:
        await rig.operator("acknowledge", crash)
    await rig.operator("close", crashes[0])
    await eventually(lambda: assigned(rig, crashes[3]))
    assert await assigned(rig, crashes[3]) == "crew-1"


async def test_a_code_that_another_crash_has_is_drawn_again(rig, monkeypatch):
    draws = iter([7, 7, 8])
    monkeypatch.setattr("secrets.randbelow", lambda _: next(draws))
    crashes = [await rig.crash(vehicle_id=vehicle_id) for vehicle_id in ("one", "two")]
    holders = await rig.store.mget(answers.code_key("100007"), answers.code_key("100008"))
    assert holders == [crash.crash_id.encode() for crash in crashes]


async def test_a_station_takes_several_crashes(rig):
    station = [world.responder(9, "+12025550119", "station")]
    await world.register(rig.store, responders=station)
    for _ in range(2):
        assert await assigned(rig, await rig.crash(responders=station)) == "crew-9"


async def test_when_the_whole_ranking_is_taken_a_crew_beyond_it_is_paged(rig):
    await rig.crash(responders=CREWS[:1])
    assert await assigned(rig, await rig.crash(responders=CREWS[:1])) == "crew-2"


async def test_crews_that_are_busy_or_have_no_phone_are_passed_over(rig):
    await world.register(rig.store, responders=[world.responder(1, None)])
    times = dict.fromkeys(("time", "live_until", "forget_at"), utc(rig.now_s() + 600))
    busy = Position(responder_id="crew-2", lat=SITE.lat, lon=SITE.lon, available=False, **times)
    pipe = rig.store.pipeline()
    positions.queue_position(pipe, busy)
    await pipe.execute()
    assert await assigned(rig, await rig.crash()) == "crew-3"


async def test_the_desk_takes_a_crash_over_and_a_crew_may_still_accept(rig):
    crash = await rig.crash(responders=CREWS[:1])
    await rig.forward(60)
    await rig.press(DESK, "1")
    assert (await rig.stored(crash)).acknowledged_by == "Desk"
    await rig.press(FIRST, "1")
    assert await reserved(rig) == ["crew-1"]


async def test_an_operator_reassigns_and_the_timeline_says_who_did(rig):
    crash = await rig.crash()
    await rig.operator("acknowledge", crash)
    rig.traffic()
    await rig.operator("reassign", crash, responder_id="no-such-crew")
    assert not rig.traffic()
    await rig.operator("reassign", crash, responder_id="crew-3")
    assert rig.traffic() == paged(FIRST, THIRD)
    assert await reserved(rig) == ["crew-3"]
    timeline = await incidents.get_timeline(rig.store, crash.crash_id)
    by_operator = [entry.kind for entry in timeline if entry.by == "operator-1"]
    assert by_operator == ["acknowledged", "not_done", "reassigned"]


async def test_with_no_desk_crews_are_paged_again_and_the_operator_is_told(rig):
    await rig.store.hdel(keys.CONTACTS, "*")
    await rig.crash(responders=CREWS[:1])
    await rig.forward(60)
    assert len(rig.calls(FIRST)) == 2
    await rig.crash(responders=[])
    assert {"no_desk", "nobody_to_page"} <= set(await rig.alerts())


async def test_erasing_a_crash_frees_its_ambulance(rig):
    crash = await rig.crash()
    pipe = rig.store.pipeline()
    pipe.delete(*await rig.store.keys(keys.crash(crash.crash_id) + "*"))
    incidents.queue_forget(pipe, crash.crash_id)
    await pipe.execute()

    async def nothing_is_left():
        return not await rig.store.exists(incidents.RESERVATIONS, incidents.TIMERS)

    await eventually(nothing_is_left)
