import http.server
import re
import threading

import httpx
import pytest
from playwright.sync_api import expect

import crashcall_sandbox as sandbox
from crashcall_console.auth.tokens import create_token, revoke_token, sign_in_link
from crashcall_lab import town
from crashcall_locator.roads.importing import import_roads
from crashcall_runtime.ports import free_port
from crashcall_schemas.base import utc
from crashcall_schemas.events import Rejected
from crashcall_schemas.registry import Contact, Vehicle
from crashcall_schemas.unit import UnitStatus
from crashcall_store import keys, registry
from tests.console.browser import button, open_page
from tests.console.records import NOON_S, crash, store_crashes, store_send
from tests.console.shift import MARKUP, SITE, Shift
from tests.support.frames import drive, send
from tests.support.waiting import until


@pytest.fixture
def env(env):
    """No timer runs out, however slow the machine."""
    waits = {"CRASHCALL_COUNTDOWN_S": "600", "CRASHCALL_ACKNOWLEDGE_S": "600"}
    return env | waits | {"CRASHCALL_CANARY_S": "0"}


@pytest.fixture
def link(settings, secret):
    return sign_in_link(settings, secret)


@pytest.fixture
def roads(settings, tmp_path):
    town.write_map(tmp_path / "town.osm")
    import_roads(tmp_path / "town.osm", settings.data_dir)


@pytest.fixture
def system(processes, env, address, sync_store, roads):
    pipe = sync_store.pipeline()
    registry.queue_vehicles(pipe, [Vehicle(vehicle_id="car-1", plate="AB12 CDE", driver=MARKUP)])
    registry.queue_contacts(pipe, [Contact(vehicle_id="*", role="family", phone="+12025550143")])
    registry.queue_responders(pipe, town.RESPONDERS)
    pipe.execute()
    port = free_port()
    env = env | sandbox.environment(port) | {"CRASHCALL_PUBLIC_URL": address}
    commands = [
        ("sandbox", "--port", port),
        ("detector",),
        ("locator",),
        ("notifier",),
        ("console",),
    ]
    for child in [processes.service(*command, env=env, wait=False) for command in commands]:
        child.wait_ready()
    return f"http://127.0.0.1:{port}/sandbox/messages"


def test_a_shift_with_three_crashes(system, link, listener):
    with open_page(viewport={"width": 1440, "height": 900}) as page:
        page.goto(link)
        page.get_by_text("No open crashes").click()
        expect(button(page, "Sound on")).to_be_visible()
        assert "token" not in page.url
        shift = Shift(page, listener, system)
        shift.a_crash_with_a_wrong_fix()
        shift.a_crash_that_is_phoned_in()
        shift.a_false_alarm_that_gets_worse()
        shift.the_first_crash_ends()
        shift.the_paperwork()
        assert page.locator("img[src=x]").count() == 0


def test_on_a_phone_by_keyboard_a_countdown_is_cut_short_and_the_call_answered(
    system, link, listener
):
    with open_page(viewport={"width": 360, "height": 740}) as page:

        def press(name):
            expect(button(page, name)).to_be_visible()
            until(lambda: page.keyboard.press("Tab") or focused() == name)
            page.keyboard.press("Enter")

        def focused():
            return page.evaluate("document.activeElement.textContent").strip()

        page.goto(link)
        send(listener, "car-1", drive(15, fix=SITE))
        expect(page.get_by_text(re.compile(r"Countdown: \d+ s"))).to_be_visible()
        page.keyboard.press("j")
        press("Send help")
        expect(page.get_by_role("article")).to_contain_text("Sending for help by Day desk")
        assert page.evaluate("document.body.scrollWidth") == 360

        page.keyboard.press("Escape")
        page.get_by_role("button", name="Phones").press("Enter")
        press("Answer, press 1")
        accepted = listener.wait_for("crashes/car-1/updated", status="acknowledged")
        assert accepted["acknowledged_by"] == "Infirmary ambulance"

        page.keyboard.press("j")
        press("Cancel…")
        page.keyboard.press("f")
        press("Cancel the alarm")
        listener.wait_for("crashes/car-1/updated", status="cancelled")


def test_a_crew_goes_from_its_text_to_accept_to_on_scene_to_clear_with_no_script(system, listener):
    def link_sent_to(phone):
        texts = [m["text"] for m in httpx.get(system, trust_env=False).json() if m["to"] == phone]
        return re.search(r"\S+/ack/\S+", " ".join(texts))

    send(listener, "car-1", drive(50, fix=SITE))
    crews_link = until(lambda: link_sent_to("+447700900102"))[0]
    familys_link = until(lambda: link_sent_to("+12025550143"))[0]
    with open_page(viewport={"width": 360, "height": 740}, java_script_enabled=False) as page:
        page.goto(crews_link)
        expect(page.get_by_role("main")).to_contain_text(MARKUP)
        expect(page.get_by_role("main")).to_contain_text("Hospital: ")
        expect(page.get_by_role("link", name="Navigate")).to_be_in_viewport()
        assert "<polyline" in page.request.get(f"{crews_link}/map.svg").text()
        for press, crew_reads, family_reads in (
            ("Accept", "Yours: go", "Help is on its way"),
            ("On scene", "On scene", "Help has arrived"),
            ("Clear", "Job ended", "Help has arrived"),
        ):
            page.goto(crews_link)
            expect(button(page, press)).to_be_in_viewport(ratio=1)
            button(page, press).click()
            expect(page.get_by_role("heading")).to_have_text(crew_reads)
            page.goto(familys_link)
            expect(page.get_by_role("heading")).to_have_text(family_reads)
    ended = listener.wait_for("crashes/car-1/updated", status="closed")
    assert None not in (ended["accepted_at"], ended["arrived_at"])


def test_a_position_is_read_as_phones_and_maps_write_it(processes, env, address):
    processes.service("console", env=env)
    read = "async t => t.map((await import('./static/crash/positions.js')).readPosition)"
    written = [
        "52.5, -0.25",
        "(52.5 −0.25)",
        "52,5; -0,25",
        "52.5° N, 0.25° W",
        "52°30'00\"N 0°15'00\"W",
        "https://maps.example/?q=52.5%2C-0.25",
        "https://maps.example/place/@51.1,-1.1,15z/data=!3d52.5!4d-0.25",
    ]
    refused = ["High Street", "52.5", "52,5", "0, 0", "91, 1", "52.5, 181", "A14, 3"]
    with open_page() as page:
        page.goto(f"{address}/sign-in")
        assert page.evaluate(read, written) == [{"lat": 52.5, "lon": -0.25}] * len(written)
        assert page.evaluate(read, refused) == [None] * len(refused)


def test_faults_and_a_lost_connection_are_shown(processes, env, link, sync_store):
    store_crashes(sync_store, crash())
    store_send(sync_store, state="failed", error="the number is unreachable")
    status = UnitStatus(online=True, sensors={"imu": "down"})
    rejected = Rejected(
        time=utc(NOON_S), topic="t", reason=MARKUP, size_bytes=1, service="detector"
    )
    sync_store.lpush(keys.REJECTIONS, rejected.model_dump_json())
    sync_store.hset(keys.UNIT_STATUS, "car-7", status.model_dump_json())
    console = processes.service("console", env=env)
    with open_page() as page:
        page.goto(link)
        page.get_by_role("button", name="Fleet").click()
        expect(page.get_by_label("Fleet health")).to_contain_text("Sending nothing · imu down")
        expect(page.get_by_label("Fleet health")).to_contain_text(MARKUP)
        button(page, "Retry").click()
        assert b'"retry"' in until(lambda: sync_store.xrange(keys.ACTIONS))[0][1][b"action"]

        console.kill()
        expect(page.get_by_text("Connection lost")).to_be_visible()
        expect(page).to_have_title(re.compile("CONNECTION LOST"))
        console.start()
        expect(page.get_by_text("Connection lost")).to_be_hidden()
        revoke_token(sync_store, "Day desk")
        expect(page.get_by_text("Signed out")).to_be_visible()


@pytest.fixture
def broken_tiles():
    """A tile server that answers everything with an error."""
    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), http.server.BaseHTTPRequestHandler
    ) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        server.shutdown()


def test_a_reader_gets_roads_for_broken_tiles_the_docs_and_no_buttons(
    processes, env, address, sync_store, roads, broken_tiles
):
    store_crashes(sync_store, crash(location=SITE))
    processes.service("locator", env=env)
    processes.service("console", env=env | {"CRASHCALL_CONSOLE_TILE_URL": broken_tiles})
    with open_page() as page:
        page.goto(f"{address}/#crash/c1")
        page.get_by_label("Token").fill(create_token(sync_store, "Wall screen", "read-only"))
        button(page, "Sign in").click()
        expect(page.get_by_role("article")).to_contain_text("Severe crash")
        assert page.get_by_role("article").get_by_role("button").count() == 0
        expect(button(page, "Raise a phoned-in crash…")).to_be_hidden()
        inked = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
        until(lambda: page.locator(".leaflet-roads-pane canvas").evaluate(inked))

        page.goto(f"{address}/docs")
        expect(page.get_by_text("Raise An Alarm")).to_be_visible()
