"""Failing to alert is loud, and has a way round."""

import logging
import re

import pytest
from aiohttp import web

from crashcall_notifier.account import shortcomings
from crashcall_notifier.sending.segments import segments_of
from crashcall_runtime.ports import free_port
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import Contact
from crashcall_store import incidents
from crashcall_store.alerting import read_alerting
from tests.notifier import world
from tests.notifier.world import FIRST, OWNER, VEHICLE
from tests.support.waiting import eventually


async def cab_heard(rig):
    return [command.kind for command in await rig.commands()]


async def provider_check(rig):
    return (await (await rig.http.get(f"{rig.console_url}/health")).json())["checks"]["provider"]


async def test_a_refused_account_fails_health_and_leaves_the_units_modem_armed(rig):
    rig.fault("bad_account")
    await rig.crash()
    assert (await provider_check(rig), await cab_heard(rig)) == ("failing", [])
    rig.provider.faults.clear()
    await rig.forward(60)
    assert (await provider_check(rig), await cab_heard(rig)) == ("ok", ["dispatching"])


async def test_a_refused_account_is_found_before_any_crash(idle_rig, monkeypatch):
    monkeypatch.setattr("crashcall_notifier.account._TRY_EVERY_S", 0.05)
    rig = await idle_rig.start()
    rig.fault("bad_account")

    async def refusals():
        return (await read_alerting(rig.store)).refusals

    assert "credentials were refused" in (await eventually(refusals))[0]


@pytest.mark.parametrize(("demo", "heard"), [(0, []), (1, ["dispatching"])])
async def test_the_sandbox_switches_a_modem_off_only_in_the_demo(idle_rig, demo, heard):
    rig = await idle_rig.start(sandbox=1, demo=demo)
    await rig.crash()
    await rig.crash(trigger="test")
    alerting = await read_alerting(rig.store)
    assert (await cab_heard(rig), alerting.sandbox, alerting.tested_s) == (2 * heard, True, None)


async def test_a_refused_callback_url_is_dropped_and_the_send_repeated(rig):
    rig.fault("bad_callback")
    await rig.crash()
    assert (len(rig.texts(FIRST)), len(rig.calls(FIRST))) == (1, 1)
    assert "Press 1" not in rig.calls(FIRST)[0]
    assert "CRASHCALL_PUBLIC_URL" in (await incidents.get_notices(rig.store))[0].text


@pytest.mark.parametrize(
    ("url", "warned"),
    [("http://localhost:8080", True), ("http://10.0.0.2", True), ("https://example.org", False)],
)
def test_a_public_url_that_is_not_public_is_warned_of(url, warned):
    account = {"TWILIO_ACCOUNT_SID": "AC1", "TWILIO_AUTH_TOKEN": "made up"}
    settings = load_settings(environ=account | {"CRASHCALL_PUBLIC_URL": url})
    assert any("not a public address" in line for line in shortcomings(settings)) == warned


@pytest.mark.parametrize(
    ("code", "cure"), [(30034, "10DLC"), (21408, "country"), (572006, "upgrade"), (0, "upgrade")]
)
async def test_a_new_accounts_errors_are_tried_once_and_name_their_cure(rig, code, cure):
    rig.fault("error", only="text", status=400, code=code)
    crash = await rig.crash(severity="minor")
    [text] = await rig.sends(crash, channel="sms")
    assert (text.state, text.attempts) == ("failed", 1)
    assert cure in (await incidents.get_notices(rig.store))[0].text


async def test_a_filtered_text_whose_receipt_is_lost_is_asked_after_and_becomes_a_call(rig):
    rig.fault("no_callback")
    rig.fault("undelivered", only="text", code=30007)
    await rig.crash(severity="minor")
    await rig.forward(15)
    assert (len(rig.texts(OWNER)), len(rig.calls(OWNER))) == (1, 1)


async def test_a_typo_in_a_template_costs_only_that_file(idle_rig, tmp_path):
    (tmp_path / "es.toml").write_text('text.page = "{{ drivr }}"')
    rig = await idle_rig.start(notifier_templates_dir=tmp_path, notifier_language="es")
    await rig.crash()
    assert rig.texts(FIRST)[0].startswith("Accidente GRAVE")
    assert "¿Puede acudir?" in await rig.page(FIRST)
    assert "es.toml: text.page" in (await incidents.get_notices(rig.store))[0].text


@pytest.mark.parametrize(
    ("text", "segments"),
    [("é" * 160, 1), ("a" * 161, 2), ("a" * 159 + "€", 2), ("a" * 300 + "í", 5), ("🚑" * 36, 2)],
)
def test_segments_are_counted_as_carriers_count_them(text, segments):
    assert segments_of(text) == segments


async def test_the_limit_on_texts_is_one_on_segments(idle_rig):
    await world.register(idle_rig.store, [VEHICLE.model_copy(update={"driver": "Chofer í"})])
    rig = await idle_rig.start(notifier_texts_per_s=10)
    started_s = rig.now_s()
    await rig.crash()
    *earlier, last = [arrival for arrival in rig.provider.arrivals if arrival.kind == "text"]
    assert last.time_s - started_s >= sum(segments_of(text.text) for text in earlier) / 10 > 0.7


@pytest.fixture
async def chat(idle_rig):
    """A service that Apprise posts to. A crew and a relative have it, and no phone."""

    async def receive(request):
        received.append((request.match_info["who"], (await request.json())["message"]))
        return web.Response(status=503 if len(received) == 1 else 200, text=request.path)

    received, port, app = [], free_port(), web.Application()
    app.router.add_post("/{who}/s3cret", receive)
    runner = web.AppRunner(app, shutdown_timeout=0.1, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    url = f"json://127.0.0.1:{port}/{{}}/s3cret".format
    crew = world.responder(1, None).model_copy(update={"notify_url": url("crew")})
    relative = Contact(vehicle_id="van-1", role="family", notify_url=url("family"))
    await world.register(idle_rig.store, contacts=[relative], responders=[crew])
    yield received
    await runner.cleanup()


async def test_with_no_account_apprise_pages_a_crew_who_accepts_by_link(idle_rig, chat, caplog):
    caplog.set_level(logging.DEBUG)
    rig = await idle_rig.start(sandbox=1, acknowledge_s=600, notifier_request_timeout_s=60)
    crash = await rig.crash()
    await rig.forward(5)
    assert await cab_heard(rig) == ["dispatching"]
    link = re.search(r"\S+/ack/\S+", dict(chat)["crew"])[0]
    assert "Yours: go" in await (await rig.http.post(link, data={"answer": "acknowledge"})).text()
    await rig.settle()
    assert "Help is on its way: Crew 1" in dict(chat)["family"]
    kept = [await rig.sends(crash), await incidents.get_timeline(rig.store, crash.crash_id)]
    assert "s3cret" not in str([kept, await rig.store.get(incidents.incident_key(crash.crash_id))])
    assert "s3cret" not in caplog.text


async def test_a_demo_uses_no_notify_url(idle_rig, chat):
    rig = await idle_rig.start(demo=1)
    await rig.crash()
    assert chat == []
