"""The sandbox provider's phones. These routes exist only while it stands in for Twilio."""

from typing import Annotated, Any, Literal

import aiohttp
from fastapi import APIRouter, Depends, HTTPException, Path
from pydantic import Field

from crashcall_console.api.shapes import Body
from crashcall_console.dependencies import AppSettings, AppStore, operator
from crashcall_runtime.settings import Settings
from crashcall_store import incidents, keys
from crashcall_store.connection import Store
from crashcall_store.records.incidents import Recipient

# Whoever holds a crew's phone can acknowledge.
router = APIRouter(dependencies=[Depends(operator)])

_SHOWN = 60
_NAMED_FROM_CRASHES = 10


class Reply(Body):
    digits: str = Field("", max_length=8)
    body: str = Field("", max_length=1600)


@router.get("/phones")
async def read_phones(store: AppStore, settings: AppSettings) -> dict[str, Any]:
    messages = await _ask_sandbox(settings, "GET", "")
    return {"messages": messages[-_SHOWN:], "owners": await _owners(store)}


@router.post("/phones/{sid}/{verb}")
async def respond(
    sid: Annotated[str, Path(pattern=r"^[A-Za-z0-9]{1,64}$")],
    verb: Literal["answer", "reply"],
    reply: Reply,
    settings: AppSettings,
) -> Any:
    return await _ask_sandbox(settings, "POST", f"/{sid}/{verb}", reply.model_dump())


async def _owners(store: Store) -> dict[str, Recipient]:
    recent = await store.zrevrange(keys.CRASHES, 0, _NAMED_FROM_CRASHES - 1)
    return {s.address: s.to for i in recent for s in await incidents.get_sends(store, i.decode())}


async def _ask_sandbox(settings: Settings, method: str, path: str, body: Any = None) -> Any:
    url = f"{settings.twilio_base_url}/sandbox/messages{path}"
    try:
        timeout = aiohttp.ClientTimeout(total=4)
        async with aiohttp.request(method, url, json=body, timeout=timeout) as reply:
            if 400 <= reply.status < 500:
                raise HTTPException(409, "sid: the call has ended, or the message is gone")
            reply.raise_for_status()
            return await reply.json()
    except (aiohttp.ClientError, TimeoutError):
        raise HTTPException(503, "the sandbox provider is not answering") from None
