"""The checklist, and the choices that the page's forms offer."""

from typing import Any

import phonenumbers
from fastapi import APIRouter, Request

from crashcall_console.dependencies import AppSettings, AppStore
from crashcall_console.rules.checklist import Item, checklist
from crashcall_console.rules.plain_words import LABELS
from crashcall_console.setup.directory import AppDirectory
from crashcall_console.setup.installation import phrasebook_of, read_installation

router = APIRouter()


@router.get("/checklist")
async def read_checklist(
    request: Request, store: AppStore, settings: AppSettings, directory: AppDirectory
) -> list[Item]:
    fleet = await request.app.state.fleet.get()
    return checklist(await read_installation(store, settings, directory, fleet))


@router.get("/choices")
async def choices(request: Request, settings: AppSettings) -> dict[str, Any]:
    return {
        "labels": LABELS,
        "languages": (await phrasebook_of(settings)).tags,
        "regions": sorted(phonenumbers.SUPPORTED_REGIONS),
        "device_kinds": {name: k.known_by for name, k in request.app.state.device_kinds.items()},
    }
