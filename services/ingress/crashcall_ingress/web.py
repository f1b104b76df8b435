"""The routes under /in/, for devices that speak HTTP. A 2xx answer means that it is safe."""

import asyncio
import contextlib
import json
import time
from collections.abc import Mapping
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from crashcall_ingress.delivery import Delivery, Refused
from crashcall_ingress.directory import Owner
from crashcall_ingress.intake import Intake
from crashcall_ingress.protocols import PROTOCOLS
from crashcall_ingress.relay import Away
from crashcall_ingress.rules.cab import cab_view
from crashcall_ingress.rules.report import BadMessage, Protocol
from crashcall_store import keys
from crashcall_store.connection import StoreError
from crashcall_store.crashes import parse_crash
from crashcall_store.health import SILENT_AFTER_S
from crashcall_store.records.devices import DeviceKind

MAX_BODY_BYTES = 1024 * 1024
BODY_S = 30.0
PATIENCE_S = 4.0
# Some apps try an SOS only once, so one that could not be stored is tried for this much longer.
KEPT_S, MAX_KEPT = 600.0, 100
_CRASHES_SHOWN_FROM = 8
_PAGE = Path(__file__).parent / "page"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Web:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._kept: set[asyncio.Task[None]] = set()
        self.kinds: Mapping[str, DeviceKind] = PROTOCOLS
        self.app = FastAPI(openapi_url=None)
        self.app.mount("/static", _Files(directory=_PAGE / "static"))
        for end in ("", "/"):  # some apps add a slash, and follow no redirect
            self.app.add_route(
                "/{kind}/{owner}/{secret}" + end, self._receive, ["GET", "POST", "PUT"]
            )

    async def run_forever(self) -> None:
        await self._intake.run_forever()

    async def _receive(self, request: Request) -> Response:
        protocol = PROTOCOLS.get(request.path_params["kind"])
        if protocol is None or protocol.known_by == "imei":
            return _problem(404, "no such kind of device")
        link = (request.path_params["owner"], request.path_params["secret"])
        if protocol.has_page and request.method in ("GET", "HEAD"):
            return await self._page(request, protocol, link)
        try:
            arrival = self._intake.arrival(await _body(request), request.url.query)
            owner = await self._deliver(Delivery(self._intake, protocol, link, arrival))
            answer = await self._cab(owner.id) if protocol.has_page and owner else protocol.answer
        except Refused as refusal:
            self._intake.reject(protocol.name, str(refusal), owner=refusal.owner)
            return _problem(refusal.status, str(refusal))
        except Away as error:
            return _problem(503, str(error))
        except StoreError:
            return _problem(503, "the store is not answering")
        return Response(answer, 200, _HEADERS, "application/json")

    async def _deliver(self, delivery: Delivery) -> Owner | None:
        try:
            return await self._intake.patiently(delivery.attempt, PATIENCE_S)
        except Away:
            with contextlib.suppress(BadMessage):
                if len(self._kept) < MAX_KEPT and delivery.report().urgent:
                    task = asyncio.create_task(self._keep_trying(delivery))
                    self._kept.add(task)
                    task.add_done_callback(self._kept.discard)
            raise

    async def _keep_trying(self, delivery: Delivery) -> None:
        with contextlib.suppress(Away, Refused):
            await self._intake.patiently(delivery.attempt, KEPT_S)

    async def _page(self, request: Request, protocol: Protocol, link: tuple[str, str]) -> Response:
        """It holds no data, and says itself that its link is dead or that we are away."""
        if request.url.path.endswith("/"):  # its files are found relative to it
            return Response(None, 308, _HEADERS | {"Location": f"../{link[1]}"})
        status = 200
        with contextlib.suppress(StoreError):
            status = 200 if await self._intake.directory.by_link(protocol, *link) else 403
        return Response((_PAGE / "phone.html").read_bytes(), status, _HEADERS, "text/html")

    async def _cab(self, vehicle_id: str) -> bytes:
        store = self._intake.store
        ids = await store.zrange(keys.crashes_of(vehicle_id), -_CRASHES_SHOWN_FROM, -1)
        stored = await store.mget([keys.crash(i.decode()) for i in ids]) if ids else []
        view = cab_view(filter(None, map(parse_crash, stored)), time.time())
        beats_s = await store.hmget(keys.HEARTBEATS, ["detector", "notifier"])
        serving = all(time.time() - float(beat_s or 0) <= SILENT_AFTER_S for beat_s in beats_s)
        crash = view and view.model_dump(mode="json")
        return json.dumps({"crash": crash, "serving": serving}).encode()


class _Files(StaticFiles):
    def file_response(self, *args: object, **options: object) -> Response:
        response = super().file_response(*args, **options)  # type: ignore[arg-type]
        response.headers["Cache-Control"] = "no-cache"  # or an old page would outlive an upgrade
        return response


async def _body(request: Request) -> bytes:
    too_large = Refused(413, f"the body is over the limit of {MAX_BODY_BYTES} bytes")
    if int(request.headers.get("Content-Length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_BODY_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refused(408, "the rest of the body never came") from None
    return bytes(body)


def _problem(status: int, detail: str) -> Response:
    headers = _HEADERS | ({"Retry-After": "1"} if status in (429, 503) else {})
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")
