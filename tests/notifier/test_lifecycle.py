from crashcall_schemas.base import utc
from crashcall_schemas.events import TrackPoint
from crashcall_store import incidents, keys
from crashcall_store.crashes import Change
from tests.notifier import world
from tests.notifier.rig import called, paged, texted
from tests.notifier.world import DESK, DRIVER, FAMILY, FIRST, OWNER, SITE
from tests.support.waiting import eventually

SEVERE_ALERTS = paged(FIRST, FAMILY) + texted(OWNER)


async def published(store):
    changes = [Change.parse(fields) for _, fields in await store.xrange(keys.EVENTS)]
    return [change.event.status for change in changes if change.source == "notifier"]


async def test_a_severe_crash_pages_the_fastest_crew_and_tells_the_family_at_once(rig):
    crash = await rig.crash()
    assert rig.traffic() == SEVERE_ALERTS
    for fact in ("SEVERE", "Demo driver 1", "AB 123", f"{crash.time:%H:%M:%S} UTC"):
        assert fact in rig.texts(FAMILY)[0]
    assert "42.50630,1.52180 https://maps.google.com/?q=42.50630,1.52180" in rig.texts(FAMILY)[0]
    assert "Impact front. Delta-V 66 km/h. Peak 41 g. 2 people." in rig.texts(FIRST)[0]
    assert await published(rig.store) == ["confirmed", "notified"]
    assert [(c.kind, c.impact_time) for c in await rig.commands()] == [("dispatching", crash.time)]


async def test_an_event_delivered_three_times_gives_one_message_each(rig):
    crash = await rig.crash()
    for _, fields in 2 * await rig.store.xrange(keys.EVENTS):
        await rig.store.xadd(keys.EVENTS, fields)
    await world.update(rig.store, crash, delta_v_kmh=70, lower_bound=False)
    await rig.settle()
    assert rig.traffic() == SEVERE_ALERTS


async def test_a_moderate_crash_is_dispatched_when_its_countdown_ends(idle_rig):
    rig = await idle_rig.start(countdown_s=300)
    crash = await rig.crash(severity="moderate")
    assert (await rig.stored(crash)).countdown_ends is not None
    await rig.forward(200)
    assert rig.traffic() == called(DRIVER)
    await rig.forward(100)
    assert rig.traffic() == paged(FIRST) + texted(FAMILY, OWNER)
    assert await published(rig.store) == ["countdown", "confirmed", "notified"]
    assert [(c.kind, c.remaining_s) for c in await rig.commands()] == [
        ("countdown", 300),
        ("dispatching", None),
    ]


async def test_a_cancel_from_the_cab_in_the_countdown_troubles_nobody(rig):
    crash = await rig.crash(severity="moderate")
    await rig.cab("cancel", crash)
    await rig.forward(100)
    assert await rig.status(crash) == "cancelled"
    assert rig.traffic() == called(DRIVER)
    assert (await rig.commands())[-1].kind == "cancelled"


async def test_the_driver_cancels_or_sends_by_a_key_on_the_check_in_call(rig):
    for key, status in (("1", "cancelled"), ("2", "notified")):
        crash = await rig.crash(severity="moderate")
        await rig.press(DRIVER, key)
        assert await rig.status(crash) == status


async def test_a_cancel_after_dispatch_stands_down_all_who_were_told(rig):
    crash = await rig.crash()
    await rig.press(FIRST, "1")
    rig.traffic()
    await rig.cab("cancel", crash, after_s=40)
    assert rig.traffic() == paged(FIRST) + texted(FAMILY, OWNER)
    assert "STAND DOWN" in rig.texts(FAMILY)[-1]
    assert await rig.store.hlen(incidents.RESERVATIONS) == 0


async def test_a_cancel_that_arrives_before_its_crash_still_counts(rig):
    crash = rig.new_crash(severity="moderate", time=utc(rig.now_s() - 500))
    await rig.cab("cancel", crash, impact_time=crash.unit_time)
    await rig.forward(3600)
    await world.detect(rig.store, crash)
    await world.locate(rig.store, crash)
    await rig.forward(100)
    assert await rig.status(crash) == "cancelled"
    assert not rig.traffic()


async def test_an_old_cancel_does_not_stop_a_crash_after_the_units_clock_starts_again(rig):
    before_the_reboot = rig.new_crash()
    await rig.cab("cancel", before_the_reboot, after_s=60)
    await rig.forward(3600)
    crash = await rig.crash(unit_time=before_the_reboot.unit_time)
    assert await rig.status(crash) == "notified"


async def test_an_sos_is_cancelled_by_a_press_that_names_about_its_time(rig):
    crash = await rig.crash(trigger="sos", impacts=0)
    await rig.cab("cancel", crash, impact_time=utc(crash.unit_time.timestamp() + 1))
    assert await rig.status(crash) == "cancelled"


async def test_a_replayed_cancel_stops_no_later_crash(rig):
    first = await rig.crash(severity="moderate")
    await rig.cab("cancel", first, id="press-1")
    await rig.forward(20)
    second = await rig.crash(severity="moderate")
    await rig.cab("cancel", first, id="press-1")
    assert await rig.status(second) == "countdown"


async def test_worse_evidence_reopens_a_cancelled_crash_and_a_replay_does_not_close_it(rig):
    crash = await rig.crash(severity="moderate")
    await rig.cab("cancel", crash, id="press-1")
    rig.traffic()
    await world.update(rig.store, crash, severity="severe")
    await rig.cab("cancel", crash, id="press-1")
    assert rig.traffic() == SEVERE_ALERTS
    assert await rig.status(crash) == "notified"


async def test_a_cancel_pressed_before_the_worse_evidence_is_ignored_however_late_it_comes(rig):
    crash = await rig.crash(severity="moderate")
    raised = utc(crash.unit_time.timestamp() + 20)
    await world.update(rig.store, crash, severity="severe", raised_unit_time=raised)
    await rig.cab("cancel", crash, after_s=10)
    assert await rig.status(crash) == "notified"


async def test_of_two_presses_the_later_stands_whichever_arrives_first(rig):
    crash = await rig.crash(severity="moderate")
    await rig.cab("send_now", crash, after_s=9)
    await rig.cab("cancel", crash, after_s=8)
    assert await rig.status(crash) == "notified"


async def test_those_whom_the_modem_texted_are_not_texted_again_but_are_stood_down(rig):
    crash = rig.new_crash(severity="moderate")
    await rig.cab("sent_by_modem", crash, after_s=31, numbers=[FAMILY, "+12025550199"])
    await world.detect(rig.store, crash)
    await world.locate(rig.store, crash)
    await rig.settle()
    assert rig.traffic() == paged(FIRST) + texted(OWNER)
    await rig.cab("cancel", crash, after_s=60)
    await rig.cab("sent_by_modem", crash, after_s=61, numbers=[FAMILY, DESK])
    assert rig.traffic() == texted(FIRST, OWNER, FAMILY, DESK)


async def test_a_minor_crash_tells_only_the_owner_until_it_is_raised(rig):
    crash = await rig.crash(severity="minor")
    assert rig.traffic() == texted(OWNER)
    await world.update(rig.store, crash, severity="severe")
    await rig.settle()
    assert rig.traffic() == SEVERE_ALERTS


async def test_a_crash_raised_after_dispatch_updates_the_crew_and_calls_the_family(rig):
    crash = await rig.crash(severity="moderate")
    await rig.cab("send_now", crash)
    rig.traffic()
    await world.update(rig.store, crash, severity="severe")
    await rig.settle()
    assert rig.traffic() == texted(FIRST, OWNER) + paged(FAMILY)


async def test_a_crash_that_arrives_hours_late_states_its_time_and_age(rig):
    crash = await rig.crash(time=utc(rig.now_s() - 3 * 3600 - 300))
    assert f"{crash.time:%H:%M:%S} UTC (3 h 5 min ago)" in rig.texts(FIRST)[0]
    assert "3 hours and 5 minutes ago" in rig.calls(FIRST)[0]


async def test_a_test_call_is_marked_and_pages_no_crew(rig):
    crash = await rig.crash(trigger="test")
    await rig.operator("reassign", crash)
    await rig.cab("send_now", crash)
    assert await rig.status(crash) == "notified"
    await rig.forward(1000)
    assert rig.traffic() == paged(DRIVER) + texted(DESK, OWNER, FAMILY)
    assert all("test" in arrival.text.lower()[:15] for arrival in rig.provider.arrivals)
    assert [(c.kind, c.test) for c in await rig.commands()] == [
        ("dispatching", True),
        ("closed", True),
    ]


async def test_the_canary_only_leaves_a_heartbeat(rig):
    await rig.crash(trigger="canary", vehicle_id="crashcall.canary")
    assert await rig.store.hget(keys.HEARTBEATS, "canary")
    assert not rig.traffic()


async def test_without_the_locator_dispatch_and_family_hear_and_crews_follow(rig):
    fix = TrackPoint(time=utc(rig.now_s()), lat=SITE.lat, lon=SITE.lon)
    crash = rig.new_crash(track=[fix])
    await world.detect(rig.store, crash)
    await rig.settle()
    await rig.forward(3)
    await eventually(lambda: rig.texts(DESK))
    await rig.settle()
    assert rig.traffic() == paged(DESK, FAMILY) + texted(OWNER)
    assert "42.50630,1.52180" in rig.texts(DESK)[0]
    await world.locate(rig.store, crash)
    await rig.settle()
    assert rig.traffic() == paged(FIRST)


async def test_a_position_that_was_unknown_is_sent_when_it_comes(rig):
    crash = await rig.crash(location=None, responders=[])
    assert rig.traffic() == paged(DESK, FAMILY) + texted(OWNER)
    assert "Position unknown" in rig.texts(DESK)[0]
    await world.update(rig.store, crash, location=SITE, responders=world.ranking(world.CREWS))
    await rig.settle()
    assert rig.traffic() == paged(FIRST) + texted(DESK, FAMILY, OWNER)
    assert "42.50630,1.52180" in rig.texts(FAMILY)[-1]


async def test_a_position_that_moves_far_is_sent_to_all_who_had_the_old_one(rig):
    crash = await rig.crash()
    rig.traffic()
    for degrees, expected in ((0.001, texted()), (0.01, texted(FIRST, FAMILY, OWNER))):
        moved = SITE.model_copy(update={"lat": SITE.lat + degrees})
        await world.update(rig.store, crash, location=moved)
        await rig.settle()
        assert rig.traffic() == expected


async def test_dispatch_hears_of_an_unregistered_vehicle(rig):
    await rig.crash(vehicle_id="stranger")
    assert rig.traffic() == paged(FIRST) + texted(DESK)
    assert "stranger" in rig.texts(DESK)[0]


async def test_a_stuck_unit_is_held_but_worse_evidence_and_an_operator_get_through(idle_rig):
    rig = await idle_rig.start(notifier_crashes_per_vehicle=2, countdown_s=0)
    for _ in range(6):
        crash = await rig.crash(severity="moderate", responders=[])
    assert len(rig.texts(FAMILY)) == 2
    assert sum("may be faulty" in text for text in rig.texts(DESK)) == 1
    assert "stuck_unit" in await rig.alerts()
    await rig.operator("send_now", crash)
    await rig.crash(severity="severe")
    assert len(rig.texts(FAMILY)) == 4


async def test_false_alarms_that_were_cancelled_do_not_hold_back_a_real_crash(idle_rig):
    rig = await idle_rig.start(notifier_crashes_per_vehicle=1)
    await rig.cab("cancel", await rig.crash(severity="moderate"))
    await rig.forward(60)
    assert await rig.status(await rig.crash(severity="moderate")) == "countdown"


async def test_a_countdown_that_sat_out_a_long_outage_is_sent_and_not_closed_by_time(rig):
    crash = await rig.crash(severity="moderate")
    await rig.forward(5 * 3600)
    assert rig.traffic() == called(DRIVER) + paged(FIRST) + texted(FAMILY, OWNER)
    assert await rig.status(crash) == "notified"


async def test_alerts_that_sat_out_a_long_outage_are_sent_and_not_closed_by_time(rig):
    rig.fault("error", status=503)
    crash = await rig.crash()
    rig.provider.faults.clear()
    await rig.forward(5 * 3600)
    assert await rig.status(crash) == "notified"
    assert "page" in [send.purpose for send in await rig.sends(crash) if send.provider_id]


async def test_a_forgotten_incident_is_closed_and_leaves_nothing_queued(rig):
    crash = await rig.crash()
    await rig.press(FIRST, "1")
    await rig.forward(4 * 3600)
    assert await rig.status(crash) == "closed"
    assert not await rig.store.exists(incidents.TIMERS, incidents.RESERVATIONS, keys.OPEN_CRASHES)
    assert not await rig.store.keys(incidents.PREFIX + "due:*")


async def test_the_desk_hears_at_once_when_the_best_crew_is_far_away(rig):
    crash = rig.new_crash()
    await world.detect(rig.store, crash)
    await world.locate(rig.store, crash, world.CREWS, SITE, first_eta_s=2 * 3600)
    await rig.settle()
    assert rig.traffic() == SEVERE_ALERTS + texted(DESK)
