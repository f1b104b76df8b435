"""A dispatcher's shift in Chromium, one crash at a time."""

import csv
import re

import httpx
from playwright.sync_api import expect

from crashcall_lab import town
from tests.console.browser import button
from tests.support.frames import drive, send
from tests.support.waiting import until

MARKUP = "<img src=x onerror=alert(1)> & Driver 1"
SITE = dict(zip(("lat", "lon"), town.CRASH_SITE, strict=True))
FAMILY = "+12025550143"
WHARF, INFIRMARY, WEST = (crew.phone for crew in town.RESPONDERS[:3])
BY_THE_WHARF = f"{town.RESPONDERS[0].lat:.5f},{town.RESPONDERS[0].lon:.5f}"


class Shift:
    def __init__(self, page, listener, messages_url):
        self.page, self.listener, self._messages_url = page, listener, messages_url
        self.crash, self.dialog = page.get_by_label("Crash", exact=True), page.get_by_role("dialog")

    def press(self, *names):
        for name in names:
            button(self.page, name).click()

    def shows(self, *texts):
        for text in texts:
            expect(self.crash).to_contain_text(text)

    def said_to(self, phone):
        messages = httpx.get(self._messages_url, trust_env=False).json()
        return " ".join(message["text"] for message in messages if message["to"] == phone)

    def hears(self, phone, words):
        until(lambda: words in self.said_to(phone))

    def open(self, words):
        self.page.get_by_label("Open crashes").get_by_role("link", name=words).click()

    def a_crash_with_a_wrong_fix(self):
        page = self.page
        send(self.listener, "car-1", drive(50, fix=SITE))
        page.locator(".crash-marker").click()
        assert 880 in page.evaluate("tones")
        self.shows("Severe frontal crash", MARKUP, re.compile("Infirmary ambulance.*km by road"))
        expect(page.locator("path.route")).to_be_visible()

        self.press("I have seen it")
        self.shows("Nobody is going yet · paging Infirmary ambulance · seen by Day desk")
        self.hears(INFIRMARY, "to accept")
        page.get_by_label("Note for the record").fill("Driver rang in: the fix")

        self.press("Correct the place…")
        page.get_by_label("Where").fill(BY_THE_WHARF)
        expect(self.dialog).to_contain_text("Wharf ambulance is 1 min away")
        self.press("Send help here")
        self.shows("Set by Day desk", "paging Wharf ambulance")
        self.hears(WHARF, BY_THE_WHARF)
        self.hears(FAMILY, BY_THE_WHARF)
        self.hears(INFIRMARY, "Do not go")

        page.get_by_label("Note for the record").press("End")
        page.keyboard.type(" is wrong\n")
        self.shows("not sent to the crew, by Day deskDriver rang in: the fix is wrong")
        assert "on its way" not in self.said_to(FAMILY)
        self.press("Confirm Wharf ambulance is going…", "Yes, Wharf ambulance is going")
        self.shows("Wharf ambulance on its way")
        self.hears(FAMILY, "on its way: Wharf ambulance")
        self.press("Tell the crew…")
        page.get_by_label("Note for the crew").fill("Door is jammed")
        self.press("Send to the crew")
        self.hears(WHARF, "Door is jammed")
        assert "rang in" not in self.said_to(WHARF)

    def a_crash_that_is_phoned_in(self):
        page = self.page
        self.press("Raise a phoned-in crash…")
        page.get_by_label("Note for the crew").fill("Cyclist down")
        self.press("Raise the crash")
        expect(self.dialog).to_contain_text("choose the place on the map first")
        page.get_by_label("Where").fill("elmgrove")
        self.press("Elm Grove, Alderford")
        page.get_by_label("Small map").click()
        page.get_by_label("Vehicle, if known").fill("ZZ99 ZZZ")
        self.press("Raise the crash")
        self.shows("Severe reported crash", "No fleet vehicle", "paging Infirmary ambulance")
        self.hears(INFIRMARY, "ZZ99 ZZZ")

        self.press("Reassign…")
        expect(page.get_by_role("radio", name=re.compile("Wharf.*AB12 CDE.*Busy"))).to_be_disabled()
        page.get_by_role("radio", name="West End station").check()
        self.press("Page West End station")
        self.shows("paging West End station")
        self.hears(WEST, "Cyclist down")
        self.press("Take over…", "Take over")
        self.shows("Taken over by Day desk · West End station has not confirmed")
        expect(page.locator("path.route:not(.straight)")).to_be_visible()

    def a_false_alarm_that_gets_worse(self):
        send(self.listener, "car-3", drive(15, fix=SITE))
        self.open("car-3")
        self.shows("Countdown")
        self.press("Cancel…")
        self.page.get_by_label("Reason").select_option("False alarm")
        asked = self.listener.wait_for("crashes/car-3/updated", status="countdown")
        self.page.request.post(
            self.page.url.partition("#")[0] + f"api/v1/crashes/{asked['crash_id']}/actions",
            data={"kind": "send_now"},
            headers={"X-Crashcall-Page": "1"},
        )
        self.shows("Nobody is going yet")
        self.press("Cancel the alarm")
        expect(self.dialog.get_by_role("alert")).to_have_text(
            "Not done: since you looked, the crash has got worse, or someone has asked for help. "
            "Go back and look at the crash again."
        )
        self.press("Go back", "Cancel…")
        self.page.get_by_label("Reason").select_option("False alarm")
        self.page.get_by_label("Details").fill("a pothole")
        self.press("Cancel the alarm")
        self.shows("Cancelled (False alarm: a pothole) by Day desk")

    def the_first_crash_ends(self):
        self.open("AB12 CDE")
        self.press("On scene…", "Yes, on scene")
        self.shows("Wharf ambulance on scene since")
        self.press("Close…", "Close the crash")
        self.shows("Closed by Day desk", BY_THE_WHARF.replace(",", ", "))

    def the_paperwork(self):
        page, rows = self.page, self.page.locator(".history tbody tr")
        page.get_by_role("link", name="History").click()
        self.press("7 days")
        expect(rows).to_have_count(3)
        expect(page.locator(".times")).to_contain_text(re.compile("2 needed help.*known for 1"))
        page.get_by_label("Plate, driver or place").fill("ab12cde")
        expect(rows).to_have_count(1)
        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        (row,) = csv.DictReader(download.value.path().read_text().splitlines())
        assert 0 < float(row["to_acceptance_s"]) < float(row["to_arrival_s"])

        page.get_by_role("link", name="Report", exact=True).click()
        page.emulate_media(media="print")
        report = page.get_by_label("Report", exact=True)
        expect(report).to_contain_text(re.compile("Place set to.*Text to family.*Closed by"))
        for name in ("Map of the place", re.compile(r"Pulse, g, from -2\d"), "km/h, from 0 to 50"):
            expect(report.get_by_role("img", name=name)).to_be_visible()
        until(lambda: report.get_by_alt_text("Map").evaluate("image => image.naturalWidth"))
        assert not re.search(r"/ack/|\+1202", report.inner_html())
        expect(page.get_by_role("button")).to_have_count(0)
