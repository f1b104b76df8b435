"""Chromium, kept off the network, on a page that fails its test if it errs or calls elsewhere."""

import contextlib
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from crashcall_lab.chromium import OFFLINE_ARGS
from tests.support.processes import system_program
from tests.support.waiting import PATIENCE_S

# Notes each tone that the page plays.
_LISTEN = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  tones.push(this.frequency.value);
  start.call(this, at);
};
"""


@contextlib.contextmanager
def open_page(**options):
    program = system_program("chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE_ARGS)
        page = browser.new_page(reduced_motion="reduce", **options)
        page.set_default_timeout(PATIENCE_S * 1000)
        page.add_init_script(_LISTEN)
        faults, requests = [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda m: "Security Policy" in m.text and faults.append(m.text))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        browser.close()
    assert faults == []
    assert {urlsplit(url).hostname for url in requests} <= {"127.0.0.1", None}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)
