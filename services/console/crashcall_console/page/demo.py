"""The demo's crash button. This route exists only while the demo runs."""

from fastapi import APIRouter

from crashcall_console.dependencies import AppStore, Operator
from crashcall_runtime import keys
from crashcall_schemas.base import Id

CRASH_REQUESTS = keys.PREFIX + "demo:crash"  # vehicle ids, which the demo pops
_MAX_WAITING = 20

router = APIRouter()


@router.post("/demo/crash/{vehicle_id}", status_code=204)
async def crash_a_vehicle(vehicle_id: Id, store: AppStore, _token: Operator) -> None:
    pipe = store.pipeline()
    pipe.rpush(CRASH_REQUESTS, vehicle_id)
    pipe.ltrim(CRASH_REQUESTS, -_MAX_WAITING, -1)
    await pipe.execute()
