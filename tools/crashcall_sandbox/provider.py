"""The part of Twilio's REST API that the notifier uses: texts and calls, and hanging up."""

import asyncio
import base64
import contextlib
import itertools
import time
from collections import deque
from collections.abc import Callable
from xml.etree import ElementTree

import aiohttp
from aiohttp import web

from crashcall_sandbox.faults import FaultKind, Faults
from crashcall_sandbox.phones import Arrival, Kind, call_back, new_sid, spoken

KEPT = 20_000
_PATH = "/2010-04-01/Accounts/{account}/{resource:Messages|Calls}.json"
_ONE_PATH = _PATH.replace(".json", "/{sid}.json")
_KINDS: dict[str, Kind] = {"Messages": "text", "Calls": "call"}
_CONTENT = {"text": ("Body", 1600), "call": ("Twiml", 4000)}


class Provider:
    def __init__(self, session: aiohttp.ClientSession, show: Callable[[str], None]) -> None:
        self.session = session
        self.faults = Faults()
        self.arrivals: deque[Arrival] = deque(maxlen=KEPT)
        self.requests: deque[dict[str, object]] = deque(maxlen=KEPT)
        self._show = show
        self._numbers = itertools.count(1)
        self.reporting: set[asyncio.Task[None]] = set()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/2010-04-01/Accounts/{account}.json", self._account),
            web.post(_PATH, self._create),
            web.get(_PATH, self._list),
            web.get(_ONE_PATH, self._fetch),
            web.post(_ONE_PATH, self._hang_up),
        ]

    async def report(self, arrival: Arrival, statuses: list[str], code: int | None = None) -> None:
        last = statuses[-1]
        arrival.status = "ringing" if last == "initiated" else last
        arrival.error_code = code
        url = arrival.form.get("StatusCallback")
        if not url or self.faults.strike("no_callback", arrival.kind, arrival.form["To"]):
            return
        if self.faults.strike("out_of_order", arrival.kind, arrival.form["To"]):
            statuses = statuses[::-1] * 2
        if self.faults.strike("last_status", arrival.kind, arrival.form["To"]):
            statuses = [last]
        noun = "Message" if arrival.kind == "text" else "Call"
        for status in statuses:
            form = {f"{noun}Sid": arrival.sid, f"{noun}Status": status, "To": arrival.form["To"]}
            if code and status == last:
                form["ErrorCode"] = str(code)
            # Twilio does not repeat a callback that fails.
            with contextlib.suppress(aiohttp.ClientError, TimeoutError):
                await call_back(self.session, url, arrival.auth_token, form)

    async def _create(self, request: web.Request) -> web.Response:
        now_s, kind = time.time(), _KINDS[request.match_info["resource"]]
        posted = await request.post()
        form = {name: " ".join(map(str, posted.getall(name))) for name in posted}
        self._record(request, form)
        if not (auth_token := _auth_token(request)) or self.faults.strike("bad_account", kind, ""):
            return _error(401, 20003, "Authenticate")
        if problem := _problem(kind, form):
            return _error(400, 20001, problem)
        if "StatusCallback" in form and self.faults.strike("bad_callback", kind, form["To"]):
            return _error(400, 21609, "The StatusCallback URL is not a valid URL")
        if refusal := await self._refusal(kind, form["To"], now_s):
            return refusal
        arrival = Arrival(next(self._numbers), kind, now_s, form, auth_token, new_sid(kind))
        self._take(arrival)
        await self._hang_if_told("hang_after", kind, form["To"])
        if fault := self.faults.strike("lose_reply", kind, form["To"]):
            return _error(fault.status, fault.code, "The sandbox lost its reply")
        return web.json_response(arrival.resource(), status=201)

    async def _refusal(self, kind: Kind, to: str, now_s: float) -> web.Response | None:
        await self._hang_if_told("hang", kind, to)
        if fault := self.faults.strike("error", kind, to):
            return _error(fault.status, fault.code, "The sandbox was told to fail")
        if self.faults.over_the_limit(kind, to, now_s):
            return _error(429, 20429, "Too Many Requests")
        return None

    async def _hang_if_told(self, fault: FaultKind, kind: Kind, to: str) -> None:
        if self.faults.strike(fault, kind, to):
            await asyncio.Event().wait()  # until the client leaves

    def _take(self, arrival: Arrival) -> None:
        self.arrivals.append(arrival)
        text = "".join(c if c.isprintable() else " " for c in arrival.text)
        self._show(f"NOT SENT (sandbox) {arrival.kind} to {arrival.form['To']}: {text}")
        fault = self.faults.strike("undelivered", arrival.kind, arrival.form["To"])
        if arrival.kind == "text":
            statuses = ["sent", "undelivered" if fault else "delivered"]
        elif fault:
            statuses = ["no-answer"]
        elif self.faults.strike("voicemail", arrival.kind, arrival.form["To"]):
            statuses = ["completed"]
        elif "initiated" in arrival.form.get("StatusCallbackEvent", ""):
            statuses = ["initiated"]
        else:
            return
        self._report_soon(arrival, statuses, fault.code if fault else None)

    def _report_soon(self, arrival: Arrival, statuses: list[str], code: int | None = None) -> None:
        task = asyncio.create_task(self.report(arrival, statuses, code))
        self.reporting.add(task)
        task.add_done_callback(self.reporting.discard)

    async def _list(self, request: web.Request) -> web.Response:
        resource, to = request.match_info["resource"], request.query.get("To", "")
        self._record(request, dict(request.query))
        if fault := self.faults.strike("no_listing", _KINDS[resource], to):
            return _error(fault.status, fault.code, "The sandbox was told not to list")
        found = [
            arrival.resource()
            for arrival in reversed(self.arrivals)
            if arrival.kind == _KINDS[resource] and to in ("", arrival.form["To"])
        ]
        return web.json_response({resource.lower(): found[:1000], "next_page_uri": None})

    async def _account(self, request: web.Request) -> web.Response:
        self._record(request, {})
        if self.faults.strike("bad_account", "", ""):
            return _error(401, 20003, "Authenticate")
        return web.json_response({"status": "active", "type": "Full"})

    async def _fetch(self, request: web.Request) -> web.Response:
        self._record(request, {})
        arrival = self._named(request)
        if fault := self.faults.strike("no_listing", arrival.kind, arrival.form["To"]):
            return _error(fault.status, fault.code, "The sandbox was told not to say")
        return web.json_response(arrival.resource())

    async def _hang_up(self, request: web.Request) -> web.Response:
        form = {name: str(value) for name, value in (await request.post()).items()}
        self._record(request, form)
        call = self._named(request)
        if form.get("Status") in ("canceled", "completed") and call.status in ("queued", "ringing"):
            call.status = "canceled"
            self._report_soon(call, ["canceled"])
        return web.json_response(call.resource())

    def _named(self, request: web.Request) -> Arrival:
        for arrival in reversed(self.arrivals):
            if arrival.sid == request.match_info["sid"]:
                return arrival
        raise web.HTTPNotFound(text='{"code": 20404}', content_type="application/json")

    def _record(self, request: web.Request, fields: dict[str, str]) -> None:
        self.requests.append({"method": request.method, "path": request.path, "fields": fields})


def _auth_token(request: web.Request) -> str | None:
    encoded = request.headers.get("Authorization", "").removeprefix("Basic ")
    try:
        return base64.b64decode(encoded).decode().partition(":")[2]
    except ValueError:
        return None


def _problem(kind: Kind, form: dict[str, str]) -> str | None:
    content, limit = _CONTENT[kind]
    if missing := [name for name in ("To", "From", content) if not form.get(name)]:
        return f"{missing[0]} is required"
    if len(form[content]) > limit:
        return f"{content} is longer than {limit} characters"
    if kind == "call":
        try:
            spoken(form[content])
        except ElementTree.ParseError:
            return "Twiml is not XML"
    return None


def _error(status: int, code: int | None, message: str) -> web.Response:
    return web.json_response({"status": status, "code": code, "message": message}, status=status)
