"""Listing responders, and adding or changing one. The API's route removes them."""

import asyncio
import logging
import secrets
from functools import partial
from typing import Any

from fastapi import APIRouter

from crashcall_console.api.discretion import as_shown_to
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader
from crashcall_console.setup.directory import AppDirectory, find
from crashcall_console.setup.forms import Form, Offset, Search, check_notify_url, page_of, read_row
from crashcall_files.registry.cells import addresses, optional
from crashcall_files.registry.columns import Cells
from crashcall_files.registry.coordinates import parse_point, split_point
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import Id
from crashcall_schemas.registry import Responder
from crashcall_store import keys, registry
from crashcall_store.connection import Pipe, Store, transact

log = logging.getLogger(__name__)
router = APIRouter(prefix="/responders")


@router.get("")
async def list_responders(
    token: Reader, directory: AppDirectory, q: Search = "", offset: Offset = 0
) -> dict[str, Any]:
    found = find(directory.responder_entries, q)
    return page_of(found, offset, lambda responder: as_shown_to(token, [responder])[0])


@router.post("", status_code=204)
async def add_responder(
    token: Operator, cells: Form, store: AppStore, settings: AppSettings
) -> None:
    responder_id = cells.get("responder_id") or f"{cells.get('kind')}-{secrets.token_hex(3)}"
    await _save(store, settings, responder_id, cells, token.name, is_new=True)


@router.patch("/{responder_id}", status_code=204)
async def edit_responder(
    token: Operator, responder_id: Id, cells: Form, store: AppStore, settings: AppSettings
) -> None:
    await _save(store, settings, responder_id, cells, token.name, is_new=False)


async def _save(
    store: Store, settings: Settings, responder_id: str, cells: Cells, by: str, is_new: bool
) -> None:
    async def write(pipe: Pipe) -> None:
        found = await registry.get_responders(pipe, [responder_id])
        if is_new and found:
            raise UserError(f"responder_id: {responder_id} is already in the list")
        if not is_new and not found:
            raise UserError("someone has removed this responder meanwhile")
        before = dict(found[0]) if found else {"responder_id": responder_id}
        responder = read_row(partial(_changed, before, settings.phone_region), cells)
        pipe.multi()
        registry.queue_responders(pipe, [responder])

    await asyncio.to_thread(check_notify_url, cells.get("notify_url"))
    await transact(store, write, keys.RESPONDERS)
    log.info("%s set %s in %s", by, responder_id, keys.RESPONDERS)


def _changed(before: dict[str, Any], region: str | None, cells: Cells) -> Responder:
    fields = before | optional(cells, "kind", "name") | addresses(cells, region)
    if "point" in cells or "lat" not in fields:
        if not (pair := split_point(cells.get("point", ""))):
            raise ValueError("point: click the map, or give a latitude and a longitude")
        fields["lat"], fields["lon"] = parse_point(*pair)
    return Responder.model_validate(fields)
