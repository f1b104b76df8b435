"""`/health`. It needs no token, so it shows states only: no names, counts, places or versions."""

import asyncio
import time
from dataclasses import replace

from fastapi import APIRouter, Response
from pydantic import BaseModel

from crashcall_console.dependencies import AppSettings, AppStore
from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store, StoreError
from crashcall_store.health import Check, State, assess, overall, read_health_facts

router = APIRouter(tags=["operations"])

_STORE_TIMEOUT_S = 3
_STORE_TROUBLE = "The store does not answer."


class Health(BaseModel):
    status: State
    checks: dict[str, State]


async def get_checks(store: Store, settings: Settings, now_s: float) -> list[Check]:
    try:
        async with asyncio.timeout(_STORE_TIMEOUT_S):
            facts = await read_health_facts(store)
    except (StoreError, TimeoutError):
        return [Check("store", "failing", _STORE_TROUBLE)]
    # This console is running, even if its upkeep has yet to say so.
    facts = replace(facts, running_since_s=facts.running_since_s or now_s)
    return [Check("store", "ok", _STORE_TROUBLE), *assess(facts, settings.canary_s, now_s)]


async def troubles(store: Store, settings: Settings) -> list[str]:
    """A sentence for each check that fails."""
    checks = await get_checks(store, settings, time.time())
    return [check.trouble for check in checks if check.state == "failing"]


@router.head("/health", include_in_schema=False)
@router.get("/health", responses={503: {"model": Health, "description": "A check is failing."}})
async def health(store: AppStore, settings: AppSettings, response: Response) -> Health:
    """Whether a crash would come through."""
    checks = await get_checks(store, settings, time.time())
    status = overall(checks)
    response.status_code = 503 if status == "failing" else 200
    response.headers["Cache-Control"] = "no-store"
    return Health(status=status, checks={check.name: check.state for check in checks})
