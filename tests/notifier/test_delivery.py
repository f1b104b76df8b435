"""What happens to a send when the provider fails."""

import json
import re

import jsonschema
import pytest

from crashcall_notifier.rules.send_states import MAX_BACKOFF_S, MAX_REFUSALS
from crashcall_notifier.sending.channels.twilio import connect
from crashcall_schemas.base import utc
from crashcall_store import incidents
from crashcall_store.records.incidents import PRIORITIES
from tests.notifier import world
from tests.notifier.rig import paged, texted
from tests.notifier.world import CONTACTS, FAMILY, FIRST, OWNER
from tests.support.waiting import eventually

PARSERS = {"integer": int, "array": str.split}


async def retries(rig, count):
    for _ in range(count):
        await rig.forward(MAX_BACKOFF_S)


async def text_to(rig, crash, phone):
    return (await rig.sends(crash, channel="sms", address=phone))[0]


async def test_sends_wait_out_an_outage_and_resume_within_one_backoff(idle_rig):
    rig = await idle_rig.start(acknowledge_s=600)
    rig.fault("error", status=503)
    crash = await rig.crash()
    await retries(rig, 8)
    assert (await rig.status(crash), await rig.alerts() != []) == ("confirmed", True)
    rig.provider.faults.clear()
    await retries(rig, 1)
    assert rig.traffic() == paged(FIRST, FAMILY) + texted(OWNER)


async def test_a_retry_is_worded_from_the_newest_state(rig):
    rig.fault("error", to=FIRST, only="text")
    crash = await rig.crash(delta_v_kmh=25, lower_bound=True)
    await world.update(rig.store, crash, delta_v_kmh=66, lower_bound=False)
    await rig.settle()
    rig.provider.faults.clear()
    await retries(rig, 1)
    assert "at least 25 km/h" in rig.calls(FIRST)[0]
    assert "Delta-V 66 km/h" in rig.texts(FIRST)[0]


async def test_after_a_lost_reply_the_provider_is_asked_and_nothing_is_sent_twice(rig):
    rig.fault("no_callback")
    rig.fault("lose_reply")
    crash = await rig.crash()
    await retries(rig, 1)
    assert rig.traffic() == paged(FIRST, FAMILY) + texted(OWNER)
    assert {(send.state, send.attempts) for send in await rig.sends(crash)} == {("sent", 2)}


async def test_a_receipt_settles_a_lost_reply_without_asking(rig):
    rig.fault("no_listing")
    rig.fault("hang_after")
    crash = await rig.crash()
    assert {(send.channel, send.state, send.attempts) for send in await rig.sends(crash)} == {
        ("voice", "sent", 1),
        ("sms", "delivered", 1),
    }


async def test_if_the_provider_cannot_say_the_text_is_sent_again(rig):
    rig.fault("no_callback")
    rig.fault("no_listing")
    rig.fault("lose_reply", to=OWNER, times=1)
    await rig.crash()
    await retries(rig, 1)
    assert len(rig.texts(OWNER)) == 2


async def test_a_call_about_another_crash_is_not_taken_for_a_lost_one(rig):
    await rig.crash()
    rig.fault("error", to=FAMILY, only="call", times=1)
    await rig.crash()
    await retries(rig, 1)
    assert len(rig.calls(FAMILY)) == 2


@pytest.mark.parametrize("others_fate", ["lose_reply", "hang_after"])
async def test_a_refused_call_never_takes_the_credit_for_another_crashs(idle_rig, others_fate):
    rig = await idle_rig.start(notifier_request_timeout_s=60)
    rig.fault("no_callback")
    rig.fault("error", to=FAMILY, only="call", times=1)
    rig.fault(others_fate, to=FAMILY, only="call", times=1)
    times = [utc(rig.now_s() - age_s) for age_s in (0, 600)]
    for time in times:
        await rig.crash(time=time, wait=False)
    await eventually(lambda: all(f"{t:%H:%M} UTC" in str(rig.calls(FAMILY)) for t in times))


async def test_a_hung_recipient_holds_up_no_other_and_times_out(idle_rig):
    rig = await idle_rig.start(notifier_request_timeout_s=2)
    rig.fault("hang", to=FIRST, only="text", times=1)
    await rig.crash()
    await retries(rig, 1)
    assert rig.traffic() == paged(FIRST, FAMILY) + texted(OWNER)
    assert rig.provider.arrivals[-1].form["To"] == FIRST


async def test_more_hung_texts_than_slots_hold_up_no_other(idle_rig):
    rig = await idle_rig.start(notifier_request_timeout_s=60)
    hung = [CONTACTS[0].model_copy(update={"phone": f"+4477009001{n:02}"}) for n in range(40)]
    await world.register(rig.store, contacts=[*hung, CONTACTS[0]])
    for contact in hung:
        rig.fault("hang", to=contact.phone)
    await rig.crash(wait=False)
    await eventually(lambda: rig.texts(FAMILY) and rig.calls(FAMILY), timeout_s=50)


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "error", "status": 400, "code": 21610},
        {"kind": "undelivered", "code": 30006},
    ],
)
async def test_a_text_that_cannot_be_delivered_becomes_one_call(rig, fault):
    rig.fault(**fault, only="text")
    await rig.crash()
    assert [len(rig.calls(phone)) for phone in (OWNER, FAMILY, FIRST)] == [1, 1, 1]
    assert "Severe crash" in rig.calls(OWNER)[0]


async def test_an_unknown_code_is_retried_a_bounded_number_of_times(rig):
    rig.fault("error", to=OWNER, only="text", status=400, code=99999)
    crash = await rig.crash()
    await retries(rig, MAX_REFUSALS + 1)
    text = await text_to(rig, crash, OWNER)
    assert (text.state, text.attempts, len(rig.calls(OWNER))) == ("failed", MAX_REFUSALS, 1)


async def test_a_text_stuck_in_an_outage_is_tried_as_a_call_and_at_last_given_up(rig):
    rig.fault("error", to=OWNER, only="text")
    crash = await rig.crash(severity="minor")
    await rig.forward(120)
    assert len(rig.calls(OWNER)) == 1
    await rig.forward(3600)
    assert (await text_to(rig, crash, OWNER)).state == "failed"


async def test_what_is_given_up_on_is_shown_and_can_be_retried(rig):
    rig.fault("error", to=OWNER, status=401, code=20003)
    crash = await rig.crash(severity="minor")
    given_up = await incidents.get_given_up(rig.store)
    assert {send.channel for send in given_up} == {"sms", "voice"}
    assert "credentials were refused" in given_up[0].error
    assert "sms_refused" in await rig.alerts()
    rig.provider.faults.clear()
    await rig.operator("retry", crash, send_id="1")
    assert rig.traffic() == texted(OWNER)
    assert [send.channel for send in await incidents.get_given_up(rig.store)] == ["voice"]


async def test_receipts_out_of_order_never_move_a_send_backwards(rig):
    rig.fault("out_of_order")
    rig.fault("undelivered", to=OWNER, code=30003, times=1)
    crash = await rig.crash()
    await retries(rig, 1)
    assert {send.state for send in await rig.sends(crash, channel="sms")} == {"delivered"}
    assert [len(rig.texts(phone)) for phone in (OWNER, FAMILY)] == [2, 1]


async def test_a_cancel_withdraws_what_has_not_left(rig):
    rig.fault("error", status=429, code=14107)
    crash = await rig.crash()
    await rig.cab("cancel", crash)
    rig.provider.faults.clear()
    await retries(rig, 1)
    assert not rig.traffic()


async def test_under_a_rate_limit_severe_crashes_and_crews_go_first(idle_rig):
    rig = await idle_rig.start(countdown_s=0, notifier_texts_per_s=20)
    rig.fault("rate_limit", per_s=0, only="text")
    for severity in ("moderate", "severe"):
        await rig.crash(severity=severity, wait=False)

    async def all_waiting():
        """By the queues, since a send that has just been taken from one still reads as pending."""
        pipe = rig.store.pipeline()
        for priority in PRIORITIES:
            pipe.zcount(incidents.due_key("sms", priority), "-inf", rig.clock.read().steady_s)
        return sum(await pipe.execute()) == 6

    await eventually(all_waiting)
    rig.provider.faults.clear()
    await rig.settle()
    order = [
        (re.search("SEVERE|MODERATE", a.text)[0], "Reply" in a.text)
        for a in rig.provider.arrivals
        if a.kind == "text"
    ]
    assert order[0] == ("SEVERE", True)
    assert order[1] == ("MODERATE", True)
    assert [severity for severity, _ in order[2:]] == 2 * ["SEVERE"] + 2 * ["MODERATE"]


async def test_twilios_region_cannot_redirect_a_base_url(idle_rig, monkeypatch):
    monkeypatch.setenv("TWILIO_REGION", "ie1")
    rig = await idle_rig.start()
    url = rig.settings.twilio_base_url
    assert connect(rig.settings, rig.http).get_hostname(url) == url


async def test_every_request_matches_twilios_openapi_description(rig, test_data):
    spec = json.loads((test_data / "specs/twilio_api_v2010.json").read_text(encoding="utf-8"))
    rig.fault("no_callback")
    rig.fault("lose_reply", to=FAMILY)
    crash = await rig.crash()
    await retries(rig, 4)
    await rig.operator("cancel", crash)
    checked = set()
    for request in rig.provider.requests:
        path = re.sub("AC[0-9a-f]{32}", "{AccountSid}", request["path"])
        path = re.sub(r"(SM|CA)[0-9a-f]{32}|{AccountSid}(?=.json)", "{Sid}", path)
        schema = schema_of(spec["paths"][path][request["method"].lower()])
        fields = {
            name: PARSERS.get(schema["properties"][name].get("type"), str)(value)
            for name, value in request["fields"].items()
        }
        jsonschema.validate(fields, schema | {"components": spec["components"]})
        checked.add((request["method"], path))
    assert len(checked) == 7


def schema_of(operation):
    if body := operation.get("requestBody"):
        return body["content"]["application/x-www-form-urlencoded"]["schema"]
    query = [one for one in operation["parameters"] if one["in"] == "query"]
    return {"properties": {one["name"]: one["schema"] for one in query}}
