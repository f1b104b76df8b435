"""`/health`. It needs no token, so it shows no names, counts, places or versions."""

import time

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from crashcall_console.dependencies import AppSettings, AppStore
from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store
from crashcall_store.health import Check, State, overall, run_checks

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: State
    checks: dict[str, State]
    causes: dict[str, str] = Field({}, description="Why each failing check fails.")


async def get_checks(store: Store, settings: Settings, now_s: float) -> list[Check]:
    return await run_checks(store, settings, now_s, console_runs=True)


async def troubles(store: Store, settings: Settings) -> list[str]:
    """A sentence for each check that fails."""
    checks = await get_checks(store, settings, time.time())
    return [check.trouble for check in checks if check.state == "failing"]


@router.head("/health", include_in_schema=False)
@router.get(
    "/health",
    responses={503: {"model": Health, "description": "A check is failing."}},
    response_model_exclude_defaults=True,
)
async def health(store: AppStore, settings: AppSettings, response: Response) -> Health:
    """Whether a crash would come through."""
    checks = await get_checks(store, settings, time.time())
    status = overall(checks)
    response.status_code = 503 if status == "failing" else 200
    response.headers["Cache-Control"] = "no-store"
    return Health(
        status=status,
        checks={check.name: check.state for check in checks},
        causes={check.name: check.trouble for check in checks if check.state == "failing"},
    )
