"""The notifier, the console's callbacks and the sandbox in one event loop, on a movable clock."""

import asyncio
import contextlib
import json
import re
import time
from collections import Counter

import aiohttp
import uvicorn

import crashcall_sandbox as sandbox
from crashcall_console.app import create_app
from crashcall_notifier.service import Service
from crashcall_notifier.store.places import RELINK
from crashcall_runtime.ports import free_port
from crashcall_runtime.settings import load_settings
from crashcall_sandbox.faults import Fault
from crashcall_sandbox.phones import call_back, new_sid
from crashcall_sandbox.server import serving
from crashcall_schemas.base import utc
from crashcall_schemas.unit import Command
from crashcall_store import incidents, keys
from crashcall_store.clock import ServerClock
from crashcall_store.counts import Tally
from crashcall_store.crashes import get_crash
from tests.notifier import world
from tests.support.waiting import eventually


class Rig:
    def __init__(self, store, stack):
        self.store = store
        self._stack = stack
        self._ahead_s = self._stepped_s = 0
        self.clock = ServerClock(self.now_s, lambda: time.monotonic() + self._ahead_s, "rig")
        self._reported = 0
        self._crash_ids = set()

    def now_s(self):
        return time.time() + self._ahead_s + self._stepped_s

    async def start(self, **environ):
        """Keywords are variables, less their CRASHCALL_, in lower case.

        The sandbox is taken for a real provider unless `sandbox=1` says otherwise.
        """
        port, enter = free_port(), self._stack.enter_async_context
        self.provider = await enter(serving(port, show=lambda _: None))
        self.http = await enter(aiohttp.ClientSession())
        own = {f"CRASHCALL_{name.upper()}": str(value) for name, value in environ.items()}
        self.console_url = f"http://127.0.0.1:{(http_port := free_port())}"
        usual = sandbox.environment(port) | {
            "CRASHCALL_HTTP_PORT": str(http_port),
            "CRASHCALL_PUBLIC_URL": self.console_url,
            "CRASHCALL_SANDBOX": "0",
        }
        self.settings = load_settings(environ=usual | own)
        await enter(_console(self.settings, self.store))
        ready = asyncio.Event()
        await enter(_running(Service(self.settings, self.clock).run(self.store, Tally(""), ready)))
        await ready.wait()
        return self

    def new_crash(self, **fields):
        crash = world.crash_at(self.now_s(), **fields)
        self._crash_ids.add(crash.crash_id)
        return crash

    async def crash(self, responders=world.CREWS, location=world.SITE, wait=True, **fields):
        crash = self.new_crash(**fields)
        await world.detect(self.store, crash)
        await world.locate(self.store, crash, responders, location)
        if wait:
            await self.settle()
        return crash

    async def operator(self, kind, crash, **fields):
        await world.act(self.store, kind=kind, by="operator-1", crash_id=crash.crash_id, **fields)
        await self.settle()

    async def cab(self, kind, crash, after_s=3, **fields):
        pressed = utc(crash.unit_time.timestamp() + after_s)
        fields |= {"vehicle_id": crash.vehicle_id, "unit_time": pressed}
        await world.act(self.store, kind=kind, by="cab", **fields)
        await self.settle()

    async def forward(self, seconds):
        self._ahead_s += seconds
        await self.settle()

    async def set_clock(self, by_s):
        self._stepped_s += by_s
        await self.settle()

    async def report(self, responder_id, **fields):
        """An ambulance's position. Whoever follows it has looked by the time this returns."""
        await world.report(self.store, responder_id, self.now_s(), **fields)
        if holder := await self.store.hget(incidents.RESERVATIONS, responder_id):
            await self.store.zadd(incidents.TIMERS, {holder: 0})
        await self.settle()

    async def settle(self):
        """Until nothing is due or under way, and a send that waits does so for a retry."""
        seen = []

        async def still():
            seen.append(await self._fingerprint())
            return seen[-1] is not None and seen[-2:-1] == seen[-1:]

        await eventually(still)

    async def _fingerprint(self):
        if self.provider.reporting:
            return None
        marks, now_s = [], self.clock.read().steady_s
        for key in (incidents.FOLLOW_UPS, incidents.TIMERS, RELINK):
            if await self.store.zcount(key, "-inf", now_s):
                return None
        for stream in (keys.EVENTS, keys.ACTIONS):
            groups = await self.store.exists(stream) and await self.store.xinfo_groups(stream)
            if not groups or groups[0]["pending"] or groups[0]["lag"]:
                return None
            marks.append(groups[0]["last-delivered-id"])
        for crash_id in self._crash_ids:
            stored = await self.store.get(keys.crash_part(crash_id, "incident"))
            timers = json.loads(stored)["timers"].values() if stored else ()
            sends = await incidents.get_sends(self.store, crash_id)
            due = [*timers, *(send.due_s for send in sends if send.state == "pending")]
            due += [send.check_s for send in sends if send.check_s]
            untried = any(s.state == "pending" and not s.attempts for s in sends)
            if untried or any(s.state == "sending" for s in sends) or any(s <= now_s for s in due):
                return None
            marks.append((stored, [send.state for send in sends]))
        return marks

    def fault(self, kind, **fields):
        self.provider.faults.add(Fault(kind=kind, **fields))

    def texts(self, to):
        return [arrival.text for arrival in self.arrivals("text", to)]

    def calls(self, to):
        return [arrival.text for arrival in self.arrivals("call", to)]

    def code(self, to):
        return re.search(r"Reply OK (\d+)", self.texts(to)[-1])[1]

    def link(self, to):
        return re.search(r"\S+/ack/\S+", " ".join(self.texts(to)))[0]

    async def page(self, to, answer=None, **form):
        """The page behind their link, after pressing that button."""
        if answer:
            response = await self.http.post(self.link(to), data={"answer": answer} | form)
            await self.settle()
        else:
            response = await self.http.get(self.link(to))
        return await response.text()

    def arrivals(self, kind, to):
        return [a for a in self.provider.arrivals if (a.kind, a.form["To"]) == (kind, to)]

    def traffic(self):
        """All that has arrived since this was last asked, in no order."""
        new = list(self.provider.arrivals)[self._reported :]
        self._reported = len(self.provider.arrivals)
        return Counter((arrival.kind, arrival.form["To"]) for arrival in new)

    async def press(self, to, digits):
        return await self._at_phone(self.arrivals("call", to)[-1], "answer", {"digits": digits})

    async def reply_from(self, phone, body):
        url = f"{self.console_url}/twilio/reply"
        form = {"MessageSid": new_sid("text"), "From": phone, "Body": body}
        token = self.settings.twilio_auth_token.get_secret_value()
        twiml = await call_back(self.http, url, token, form)
        await self.settle()
        return twiml

    async def reply(self, to, body):
        return await self._at_phone(self.arrivals("text", to)[-1], "reply", {"body": body})

    async def _at_phone(self, arrival, verb, body):
        url = f"{self.settings.twilio_base_url}/sandbox/messages/{arrival.sid}/{verb}"
        async with self.http.post(url, json=body, raise_for_status=True) as response:
            said = (await response.json())["said"]
        await self.settle()
        return said

    async def stored(self, crash):
        return await get_crash(self.store, crash.crash_id)

    async def status(self, crash):
        return (await self.stored(crash)).status

    async def sends(self, crash, **fields):
        sends = await incidents.get_sends(self.store, crash.crash_id)
        return [s for s in sends if all(getattr(s, k) == v for k, v in fields.items())]

    async def commands(self):
        queued = [fields for _, fields in await self.store.xrange(keys.OUTBOX)]
        return [
            Command.model_validate_json(f[b"payload"])
            for f in queued
            if b"/commands" in f[b"topic"]
        ]

    async def alerts(self):
        return [alert.cause for alert in await incidents.get_notices(self.store)]


def paged(*phones):
    return Counter((kind, phone) for phone in phones for kind in ("call", "text"))


def texted(*phones):
    return Counter(("text", phone) for phone in phones)


def called(*phones):
    return Counter(("call", phone) for phone in phones)


@contextlib.asynccontextmanager
async def _running(work):
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        while not task.done():  # on Python 3.11, redis-py can swallow a cancellation
            for other in asyncio.all_tasks() - {asyncio.current_task()}:
                other.cancel()
            await asyncio.wait([task], timeout=0.1)
        assert task.cancelled(), task.exception()


@contextlib.asynccontextmanager
async def _console(settings, store):
    app = create_app(settings, store)
    config = uvicorn.Config(app, port=settings.http_port, log_config=None, lifespan="off")
    config.load()
    server = uvicorn.Server(config)
    server.lifespan = config.lifespan_class(config)
    await server.startup()
    try:
        yield
    finally:
        server.force_exit = True
        await server.shutdown()
