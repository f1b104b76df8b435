"""What changing any row of the registry involves."""

import logging
from collections.abc import Callable
from typing import Any

from fastapi import HTTPException, Response

from crashcall_console.auth.tokens import Token
from crashcall_files.phones import normalise_phone
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import Message
from crashcall_store.connection import Pipe, Store
from crashcall_store.registry import queue_removal

log = logging.getLogger(__name__)

CREATED: dict[int | str, dict[str, Any]] = {201: {"description": "As 200, and it is new."}}


def fields_of(body: Message, id_field: str, row_id: str) -> dict[str, Any]:
    """The body under the path's id. It may repeat the id, so that what was read can be put."""
    fields = body.model_dump()
    if fields[id_field] not in (None, row_id):
        raise HTTPException(422, f"{id_field}: differs from the one in the path")
    return fields | {id_field: row_id}


def kept(before: Message | None, body: Message, *names: str) -> dict[str, Any]:
    """For fields newer than the API, which a program that knows nothing of them must not clear."""
    left_out = set(names) - body.model_fields_set
    return before.model_dump(include=left_out) if before else {}


def dialable(phone: str | None, settings: Settings, field: str = "phone") -> str | None:
    try:
        return normalise_phone(phone, settings.phone_region) if phone else None
    except ValueError as error:
        raise HTTPException(422, f"{field}: {error}") from None


async def put_row(
    store: Store, table: str, row_id: str, queue: Callable[[Pipe], None], token: Token
) -> int:
    """The status to answer with."""
    pipe = store.pipeline()
    pipe.hexists(table, row_id)
    queue(pipe)
    existed, *_ = await pipe.execute()
    log.info("%s set %s in %s", token.name, row_id, table)
    return 200 if existed else 201


async def remove_row(pipe: Pipe, table: str, id_field: str, row_id: str, token: Token) -> Response:
    queue_removal(pipe, table, row_id)
    *_, removed, _revision = await pipe.execute()
    if not removed:
        raise not_found(id_field)
    log.info("%s removed %s from %s", token.name, row_id, table)
    return Response(status_code=204)


def not_found(id_field: str) -> HTTPException:
    return HTTPException(404, f"{id_field}: nothing is registered under it")
