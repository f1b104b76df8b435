"""docs/first-afternoon.md, in the browser and from a terminal."""

import http.server
import json
import re
import shlex
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect

from crashcall_lab import town
from crashcall_notifier.settings import NotifierSettings
from crashcall_runtime.settings import load_settings
from tests.console.browser import open_page
from tests.support.processes import run
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
GUIDE = (ROOT / "docs/first-afternoon.md").read_text()
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def pushed():
    """What a stand-in for an ntfy server has been sent, and its Apprise URL."""
    messages = []

    class Ntfy(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Ntfy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield messages, f"ntfy://127.0.0.1:{server.server_port}/desk"
        server.shutdown()


def press(within, name, role="button"):
    within.get_by_role(role, name=name, exact=True).click()


def go(page, view):
    page.get_by_role("navigation", name="Pages").get_by_role("link", name=view).click()


def upload(page, button, file, preview, accept):
    press(page, button)
    page.get_by_label("File", exact=True).set_input_files(EXAMPLES / file)
    expect(page.get_by_role("dialog")).to_contain_text(preview)
    press(page, accept)


def start_phone(browser, url):
    """One that lies still in a parked vehicle."""
    site = dict(zip(("latitude", "longitude"), town.CRASH_SITE, strict=True), accuracy=5)
    allowed = ["geolocation", "accelerometer", "gyroscope"]
    phone = browser.new_context(geolocation=site, permissions=allowed).new_page()
    devtools = phone.context.new_cdp_session(phone)
    for sensor, z in (("accelerometer", 9.8), ("linear-acceleration", 0), ("gyroscope", 0)):
        devtools.send("Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor})
        reading = {"type": sensor, "reading": {"xyz": {"x": 0, "y": 0, "z": z}}}
        devtools.send("Emulation.setSensorOverrideReadings", reading)
    phone.goto(url)
    press(phone, "Start")


def test_an_empty_installation_gets_to_a_test_alert_with_no_terminal(up, pushed):
    messages, push_url = pushed
    up.env["no_proxy"] = "*"
    up.start()
    with open_page() as page:
        dialog, view = page.get_by_role("dialog"), page.locator("#view")
        page.goto(until(lambda: up.said("sign in"))[0].split()[-1])
        press(page, "Start setting up", "link")
        expect(view).to_contain_text("A crash could go unheard")

        press(page, "Add the desk", "link")
        dialog.get_by_label("Name").fill(MARKUP)
        dialog.get_by_label("Phone").fill("555 0100")
        press(dialog, "Save")
        expect(dialog.get_by_role("alert")).to_contain_text("Phone: has no country code")
        dialog.get_by_label("Phone").fill("")
        press(dialog, "use the free ntfy app")
        expect(dialog).to_contain_text(re.compile(r"subscribe to the topic crashcall-\w{16}"))
        dialog.get_by_label("Chat or push address").fill(push_url)
        press(dialog, "Save")
        expect(view.get_by_role("row").last).to_contain_text(MARKUP)

        go(page, "Map")
        upload(page, "Upload a map", "alderford.osm.pbf", "km of road", "Use this map")
        press(dialog, "Look for hospitals")
        expect(dialog).to_contain_text("Alderford Hospital")
        press(dialog, "Make these changes")
        expect(dialog).to_be_hidden()

        go(page, "Responders")
        press(page, "Add a responder")
        dialog.get_by_label("Phone").fill("+44 7700 900103")
        expect(dialog).to_contain_text("OpenStreetMap")
        dialog.get_by_role("application").click()
        press(dialog, "Save")
        expect(view.get_by_role("row", name="+447700900103")).to_contain_text("52.1")

        go(page, "Vehicles")
        press(page, "Add a vehicle")
        dialog.get_by_label("Vehicle number").fill("van-1")
        press(dialog, "Save")
        press(view, "Connect")
        press(dialog, "Connect")
        start_phone(page.context.browser, dialog.get_by_label("Address").input_value())
        expect(dialog.get_by_role("status")).to_contain_text("Online")
        press(dialog, "Done")

        expect(view).to_contain_text("Show on the map")
        press(view, "Send a test")
        press(dialog, "Send the test")
        expect(dialog.get_by_role("listitem")).to_contain_text("Sent")
        (alert,) = messages
        assert re.search(r"TEST, no crash.*van-1.*Alderford", alert["message"])
        press(dialog, "End the test")

        go(page, "Checklist")
        expect(view).to_contain_text("A test alert has been delivered")
        expect(view).to_contain_text("A crash would be heard")
        assert run("check", env=up.env).returncode == 0

        go(page, "Vehicles")
        upload(page, "Upload a list", "vehicles.csv", "2 added", "Make these changes")
        expect(dialog).to_be_hidden()
        page.get_by_role("searchbox", name="Search").fill("test002")
        expect(view.get_by_role("row")).to_have_text([re.compile("Plate"), re.compile("van-2")])


def test_the_walkthroughs_commands_work(up, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")
    del up.env["CRASHCALL_CONFIG"]
    results = {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)).splitlines():
        match shlex.split(line):
            case ["cp", "-n", source, target]:
                shutil.copy(source, target)
            case ["crashcall", "up"]:
                up.start()
            case ["crashcall", *args]:
                results[args[0]] = result = run(*args, env=up.env)
                assert result.returncode == (args == ["check"]), result.stdout + result.stderr
                assert "not used" not in result.stderr
            case _:
                pytest.fail(f"cannot run {line}")
    assert "voice to Driver 1: NOT SENT" in results["test"].stdout
    assert until(lambda: up.said("TEST, no crash", "Example Deliveries", "TEST 001"))
    checked = results["check"].stdout
    assert re.findall(r"blocking +(\w+ \w+)", checked) == ["No unit", "Texts and"]
    assert "No test alert has ever been delivered" in checked


def test_the_sample_settings_are_valid_with_every_line_in_use(tmp_path):
    whole = re.sub(r"(?m)^# (\w+ = )", r"\1", (EXAMPLES / "crashcall.toml").read_text())
    (file := tmp_path / "crashcall.toml").write_text(whole)
    settings = load_settings(file, {})
    assert settings.public_url
    assert settings.section("notifier", NotifierSettings).smtp_url


def test_every_sample_that_the_walkthrough_names_exists():
    assert set(re.findall(r"examples/([\w.]+\w)", GUIDE)) == {f.name for f in EXAMPLES.iterdir()}
