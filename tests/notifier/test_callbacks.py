"""Which answers count."""

import re
from urllib.parse import urlsplit

from twilio.request_validator import RequestValidator

from crashcall_notifier.account import shortcomings
from tests.notifier import world
from tests.notifier.world import FAMILY, FIRST, SECOND, VEHICLE


def link_in(text):
    return re.search(r"\S+/ack/\S+", text)[0]


async def test_voicemail_and_other_keys_are_no_acknowledgement(rig):
    crash = await rig.crash()
    await rig.press(FIRST, "")
    assert "Press 1 to accept" in await rig.press(FIRST, "7")
    assert await rig.status(crash) == "notified"


async def test_a_reply_counts_only_with_the_code_from_a_phone_that_was_paged(rig):
    crash = await rig.crash()
    code = rig.code(FIRST)
    await rig.reply(FAMILY, f"OK {code}")
    await rig.reply(FIRST, "I'm driving with Do Not Disturb on. OK")
    await rig.reply(FIRST, "OK 000000")
    assert "Not understood" in await rig.reply(FIRST, f"not ok {code}")
    assert "Not understood" in await rig.reply(FIRST, f"Liked “{rig.texts(FIRST)[0]}”")
    assert await rig.status(crash) == "notified"
    await rig.reply(FIRST, f" Ok, {code}.\n")
    assert await rig.status(crash) == "acknowledged"


async def test_a_link_counts_only_when_its_button_is_pressed(rig):
    named = VEHICLE.model_copy(update={"driver": "<b>Demo driver</b>"})
    await world.register(rig.store, vehicles=[named])
    crash = await rig.crash()
    link = link_in(rig.texts(FIRST)[0])
    page = await (await rig.http.get(link)).text()
    assert "<button" in page
    assert "&lt;b&gt;Demo driver" in page
    assert (await rig.http.head(link)).status == 200
    assert (await rig.http.post(link[:-1] + "é", data={"answer": "acknowledge"})).status == 404
    assert (await rig.http.post(link)).status == 400
    await rig.settle()
    assert await rig.status(crash) == "notified"
    await rig.http.post(link, data={"answer": "acknowledge"})
    await rig.settle()
    assert await rig.status(crash) == "acknowledged"


async def test_a_link_says_when_the_crash_is_taken_or_over(rig):
    crash = await rig.crash()
    link = link_in(rig.texts(FIRST)[0])
    await rig.http.post(link, data={"answer": "refuse"})
    await rig.settle()
    await rig.press(SECOND, "1")
    assert "already taken" in await (await rig.http.get(link)).text()
    await rig.operator("cancel", crash)
    assert "cancelled" in await (await rig.http.get(link)).text()


async def test_behind_a_proxy_the_signature_is_checked_against_the_public_url(idle_rig):
    public = "https://127.0.0.1:8443/fleet"
    rig = await idle_rig.start(public_url=public)
    rig.fault("no_callback")
    crash = await rig.crash()
    signed_url = rig.arrivals("call", FIRST)[0].key_url
    inner_url = rig.console_url + urlsplit(signed_url).path.removeprefix("/fleet")
    form = {"Digits": "1", "CallSid": "CA1", "ToCity": "", "ToState": "Sant Julià"}
    token = rig.settings.twilio_auth_token.get_secret_value()

    async def post(key, url, signed_form=form):
        headers = {"X-Twilio-Signature": RequestValidator(key).compute_signature(url, signed_form)}
        return (await rig.http.post(inner_url, data=form, headers=headers)).status

    assert (await rig.http.post(inner_url, data=form)).status == 403
    assert await post("another token", signed_url) == 403
    assert await post(token, inner_url) == 403
    assert await post(token, signed_url, form | {"Digits": "2"}) == 403
    await rig.settle()
    assert await rig.status(crash) == "notified"
    assert [await post(token, signed_url) for _ in range(2)] == [200, 200]
    await rig.settle()
    assert await rig.status(crash) == "acknowledged"
    assert len(rig.texts(FAMILY)) == 2


async def test_with_no_public_url_calls_still_speak_and_ask_for_nothing(idle_rig):
    rig = await idle_rig.start(public_url="")
    await rig.crash()
    assert "Latitude 42.50630" in rig.calls(FIRST)[0]
    assert not re.search("Press|Reply|/ack/", rig.calls(FIRST)[0] + rig.texts(FIRST)[0])
    assert "nobody can acknowledge" in next(shortcomings(rig.settings))
