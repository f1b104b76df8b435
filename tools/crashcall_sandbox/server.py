"""Serves the sandbox, and under /sandbox/ the routes that play its phones and inject faults."""

import contextlib
from collections.abc import AsyncIterator, Callable
from typing import TypeVar
from xml.etree import ElementTree

import aiohttp
from aiohttp import web
from pydantic import BaseModel, Field, ValidationError

from crashcall_sandbox.faults import Fault
from crashcall_sandbox.phones import Arrival, call_back, new_sid, spoken
from crashcall_sandbox.provider import Provider
from crashcall_schemas.base import explain

M = TypeVar("M", bound=BaseModel)


class _Answer(BaseModel):
    digits: str = Field("", pattern=r"^[0-9*#]?$")  # none, as when voicemail picks up


class _Reply(BaseModel):
    body: str


class ControlApi:
    def __init__(self, provider: Provider) -> None:
        self._provider = provider

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/sandbox/messages", self._messages),
            web.get("/sandbox/requests", self._requests),
            web.post("/sandbox/messages/{sid}/answer", self._answer),
            web.post("/sandbox/messages/{sid}/reply", self._reply),
            web.get("/sandbox/faults", self._faults),
            web.post("/sandbox/faults", self._add_fault),
            web.delete("/sandbox/faults", self._clear_faults),
        ]

    async def _messages(self, request: web.Request) -> web.Response:
        try:
            after = int(request.query.get("after", 0))
        except ValueError:
            raise web.HTTPBadRequest(text="after must be a message's number") from None
        return web.json_response([a.summary() for a in self._provider.arrivals if a.number > after])

    async def _requests(self, _: web.Request) -> web.Response:
        return web.json_response(list(self._provider.requests))

    async def _answer(self, request: web.Request) -> web.Response:
        call, answer = self._find(request, "call"), await _read(request, _Answer)
        said = ""
        if answer.digits and call.key_url:
            form = {"CallSid": call.sid, "To": call.form["To"], "Digits": answer.digits}
            said = spoken(await self._call_back(call.key_url, call, form))
        await self._provider.report(call, ["completed"])
        return web.json_response({"said": said})

    async def _reply(self, request: web.Request) -> web.Response:
        text, reply = self._find(request, "text"), await _read(request, _Reply)
        # Twilio has this address in the number's settings. Here it follows from the text's own.
        base, found, _ = text.form.get("StatusCallback", "").rpartition("/twilio/")
        if not found:
            raise web.HTTPConflict(text="the sender has no public URL to take a reply")
        form = {
            "MessageSid": new_sid("text"),
            "From": text.form["To"],
            "To": text.form["From"],
            "Body": reply.body,
        }
        twiml = await self._call_back(f"{base}/twilio/reply", text, form)
        return web.json_response({"said": ElementTree.fromstring(twiml).findtext("Message", "")})

    async def _faults(self, _: web.Request) -> web.Response:
        return web.json_response(self._provider.faults.summary())

    async def _add_fault(self, request: web.Request) -> web.Response:
        self._provider.faults.add(await _read(request, Fault))
        return web.Response(status=204)

    async def _clear_faults(self, _: web.Request) -> web.Response:
        self._provider.faults.clear()
        return web.Response(status=204)

    def _find(self, request: web.Request, kind: str) -> Arrival:
        for arrival in self._provider.arrivals:
            if (arrival.sid, arrival.kind) == (request.match_info["sid"], kind):
                return arrival
        raise web.HTTPNotFound(text=f"no such {kind}")

    async def _call_back(self, url: str, arrival: Arrival, form: dict[str, str]) -> str:
        try:
            return await call_back(self._provider.session, url, arrival.auth_token, form)
        except (aiohttp.ClientError, TimeoutError) as error:
            raise web.HTTPBadGateway(text=f"the callback failed: {error}") from None


async def _read(request: web.Request, model: type[M]) -> M:
    try:
        return model.model_validate_json(await request.read() or b"{}")
    except ValidationError as error:
        raise web.HTTPBadRequest(text=explain(error)) from None


def _print(line: str) -> None:
    print(line, flush=True)


@contextlib.asynccontextmanager
async def serving(port: int, show: Callable[[str], None] = _print) -> AsyncIterator[Provider]:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=15)) as session:
        provider = Provider(session, show)
        app = web.Application()
        app.add_routes(provider.routes() + ControlApi(provider).routes())
        runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1
        )
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", port, backlog=1024).start()
            yield provider
        finally:
            await runner.cleanup()
