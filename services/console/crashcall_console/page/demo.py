"""The demo's crash button. This route exists only while the demo runs."""

from fastapi import APIRouter

from crashcall_console.dependencies import AppStore, Operator
from crashcall_schemas.base import Id
from crashcall_store import keys

_MAX_WAITING = 20

router = APIRouter()


@router.post("/demo/crash/{vehicle_id}", status_code=204)
async def crash_a_vehicle(vehicle_id: Id, store: AppStore, _token: Operator) -> None:
    pipe = store.pipeline()
    pipe.rpush(keys.DEMO_CRASHES, vehicle_id)
    pipe.ltrim(keys.DEMO_CRASHES, -_MAX_WAITING, -1)
    await pipe.execute()
