import csv
import json
import math
import re
import time
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import crashcall_ingress
from crashcall_schemas.base import utc
from crashcall_schemas.codec import decode_frame
from crashcall_store import devices, keys
from crashcall_store.crashes import parse_crash
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action
from tests.console.browser import open_page
from tests.ingress.messages import LAT, LON
from tests.support.waiting import until

STATIC = Path(crashcall_ingress.__file__).parent / "page" / "static"
G = 9.80665

# Chromium repeats a reading until the next is set. So that a busy machine cannot stretch the pulse,
# each of its readings reaches the page once, and all are stamped a sixtieth of a second apart.
METRONOME = """
let clock = null;
addEventListener("devicemotion", (event) => {
  const { y } = event.accelerationIncludingGravity;
  if (Math.abs(y) > 1 && y === window.pushed) return event.stopImmediatePropagation();
  window.pushed = y;
  window.readings = (window.readings ?? 0) + 1;
  clock = (clock ?? event.timeStamp) + 1000 / 60;
  Object.defineProperty(event, "timeStamp", { value: clock });
});
"""
HIDE = """(hidden) => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""


@pytest.fixture(params=["simulated", "recorded"])
def pulse_g(request):
    """A frontal crash of about 20 km/h, at 60 Hz."""
    if request.param == "simulated":
        return [-8.4 * math.sin(math.pi * (i + 0.7) / 6) for i in range(6)]
    with (
        request.getfixturevalue("test_data") / "recordings/crashes/ciss-25927.csv"
    ).open() as file:
        times_s, ax_g = np.array([(r["time_s"], r["ax_g"]) for r in csv.DictReader(file)], float).T
    lost = np.interp(6.3 + np.arange(16) / 60, times_s, np.cumsum(ax_g) / 100)
    return list(np.diff(lost) * 60)


class Phone:
    """Chromium's sensors, as those of a phone that lies in a car with its top to the front."""

    def __init__(self, page):
        self.page, self._devtools = page, page.context.new_cdp_session(page)
        page.context.grant_permissions(["geolocation", "accelerometer", "gyroscope"])
        page.add_init_script(METRONOME)
        for sensor in ("accelerometer", "linear-acceleration", "gyroscope"):
            self._devtools.send(
                "Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor}
            )
            self._set(sensor, 0, G * (sensor == "accelerometer"))
        self._fixes = 0

    def _set(self, sensor, y, z):
        reading = {"type": sensor, "reading": {"xyz": {"x": 0, "y": y, "z": z}}}
        self._devtools.send("Emulation.setSensorOverrideReadings", reading)

    def go(self, *speeds_kmh):
        """A second at each."""
        for speed_kmh in speeds_kmh:
            self._fixes += 1
            fix = {"latitude": LAT + self._fixes * 1e-6, "longitude": LON, "accuracy": 5}
            self._devtools.send(
                "Emulation.setGeolocationOverride", fix | {"speed": speed_kmh / 3.6}
            )
            due = self.page.evaluate("window.readings ?? 0") + 60
            self.page.wait_for_function("due => window.readings >= due", arg=due)

    def crash(self, pulse_g):
        self.go(35, 35, 35)
        for push in [*pulse_g, 0]:
            self._set("accelerometer", push * G, G)
            self.page.wait_for_function("y => Math.abs(pushed - y) < 0.11", arg=push * G)
        self.go(15, 4, 0, 0)


def test_a_driver_goes_from_the_link_to_a_cancel_and_from_a_dead_spot_to_a_page(
    pulse_g, start_system, connect, sync_store
):
    services = ("detector", "locator", "notifier", "console")
    texts, _ = start_system(*services, CRASHCALL_COUNTDOWN_S="600")

    def status():
        return json.loads(sync_store.hget(keys.UNIT_STATUS, "van-1") or "{}")

    with open_page(viewport={"width": 390, "height": 750}) as page:
        phone, title = Phone(page), page.get_by_role("heading")
        page.goto(connect("van-1", "--kind", "phone")["qr"])
        expect(title).to_have_text("Not protecting yet")
        page.get_by_role("button", name="Start").click()
        expect(title).to_have_text("Protecting")

        phone.crash(pulse_g)
        expect(title).to_have_text("Crash detected")
        expect(page.locator("#sign")).to_have_text(re.compile(r"^5\d[0-8]$"))
        assert 1320 in page.evaluate("tones")
        page.get_by_role("button", name="cancel").click()
        expect(title).to_have_text("Cancelled")
        assert texts() == []

        page.evaluate(HIDE, True)
        expect(title).to_have_text("Not protecting")
        until(lambda: status().get("faults") == ["Not protecting: the page is hidden"])
        page.evaluate(HIDE, False)
        expect(page.get_by_role("list")).to_contain_text("You were not protected")

        page.context.set_offline(True)
        phone.go(8, 17, 26, 33)
        phone.crash(pulse_g)
        expect(title).to_have_text("A hard jolt, and no connection")
        page.goto("about:blank")  # the browser closes before the signal is back
        page.context.set_offline(False)
        page.go_back()
        expect(title).to_have_text("Crash detected")
        page.get_by_role("button", name="Send help now").click()
        assert until(lambda: texts("van-1", "42.506"))
        expect(title).to_have_text("Calling for help")
        assert sync_store.zcard(keys.crashes_of("van-1")) == 2

        sync_store.delete(devices.links_key("van-1"))
        expect(page.get_by_role("alert")).to_contain_text("This link no longer works")


def test_every_screen_note_and_button_has_its_phrases():
    display, main = ((STATIC / name).read_text() for name in ("display.js", "main.js"))
    screens = re.findall(r"^  (\w+): \[", display, re.MULTILINE)
    buttons = json.loads(re.search(r"BUTTONS = (.*);", display)[1])
    notes = re.findall(
        r"^    (\w+):", main.partition("const due = {")[2].partition("};")[0], re.MULTILINE
    )
    wanted = {f"{screen}.{part}" for screen in screens for part in ("title", "text")}
    wanted |= {f"button.{name}" for name in buttons} | {f"note.{name}" for name in notes}
    for file in (STATIC / "phrases").iterdir():
        assert json.loads(file.read_text()).keys() - {"_about"} == wanted


def test_an_sos_pages_and_help_is_promised_only_once_someone_is_going(
    start_system, connect, sync_store
):
    texts, _ = start_system("detector", "locator", "notifier", "console")

    def crash():
        [crash_id] = sync_store.zrange(keys.crashes_of("van-1"), 0, -1)
        return parse_crash(sync_store.get(keys.crash(crash_id.decode())))

    def act(kind):
        now, crash_id, pipe = utc(time.time()), crash().crash_id, sync_store.pipeline()
        queue_action(pipe, Action(id=kind, kind=kind, time=now, by="desk", crash_id=crash_id))
        pipe.execute()

    with open_page(viewport={"width": 390, "height": 750}) as page:
        phone, title = Phone(page), page.get_by_role("heading")
        page.goto(connect("van-1", "--kind", "phone")["qr"])
        page.get_by_role("button", name="Start").click()
        phone.go(0, 0)
        page.get_by_role("button", name="SOS").click()
        assert until(lambda: texts("SOS", "van-1", "42.506"))
        expect(title).to_have_text("Calling for help")
        for kind, shown in {
            "acknowledge": "Dispatch has your alert",
            "outside_help": "Help is on its way",
            "arrived": "Help has arrived",
        }.items():
            act(kind)
            expect(title).to_have_text(shown)


def test_a_phone_that_gives_no_motion_still_sends_its_fixes(start_system, connect, listener):
    start_system("console")
    with open_page() as page:
        page.context.grant_permissions(["geolocation"])
        page.context.set_geolocation({"latitude": LAT, "longitude": LON, "accuracy": 5})
        page.goto(connect("van-1", "--kind", "phone")["qr"])
        page.get_by_role("button", name="Start").click()
        [frame, *_] = until(lambda: listener.raw("vehicles/van-1/frames"))
    assert decode_frame(frame).fix[:2] == pytest.approx((LAT, LON))
