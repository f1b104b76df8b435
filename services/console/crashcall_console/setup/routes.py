"""The setup routes, together."""

from fastapi import APIRouter, Depends

from crashcall_console.setup import (
    access,
    checklist,
    contacts,
    devices,
    responders,
    uploads,
    vehicles,
)
from crashcall_console.setup.forms import refuse_plainly

router = APIRouter(dependencies=[Depends(refuse_plainly)])
for module in (checklist, vehicles, contacts, responders, devices, access, uploads):
    router.include_router(module.router)
