"""Who may sign in. These routes are not async, since the command line shares their store calls."""

import logging
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends

from crashcall_console.api.shapes import Body
from crashcall_console.auth import tokens
from crashcall_console.dependencies import AppSettings, Operator, operator
from crashcall_console.setup.directory import entry, find
from crashcall_console.setup.forms import Offset, Search, page_of
from crashcall_runtime.errors import UserError
from crashcall_store.connection import SyncStore, connect_sync, store_url

log = logging.getLogger(__name__)
router = APIRouter(prefix="/tokens", dependencies=[Depends(operator)])

# So that there is always an operator left to let the others in.
_NOT_YOUR_OWN = "that would lock you out: ask another operator to do it"


def _store(settings: AppSettings) -> Iterator[SyncStore]:
    with connect_sync(store_url(settings)) as store:
        yield store


Tokens = Annotated[SyncStore, Depends(_store)]


class Holder(Body):
    name: str
    role: tokens.Role


@router.get("")
def list_tokens(token: Operator, store: Tokens, q: Search = "", offset: Offset = 0) -> Any:
    found = find([entry(t, t.name, t.role) for t in tokens.list_tokens(store)], q)
    return page_of(found, offset, partial(_shown, token))


def _shown(own: tokens.Token, token: tokens.Token) -> dict[str, Any]:
    return token.model_dump() | {"own": token.name == own.name}


@router.post("", status_code=201)
def add_token(token: Operator, holder: Holder, store: Tokens, settings: AppSettings) -> Any:
    secret = tokens.create_token(store, _name_of(holder), holder.role)
    log.info("%s made a token for %s", token.name, holder.name)
    return {"token": secret, "link": tokens.sign_in_link(settings, secret)}


@router.put("", status_code=204)
def edit_token(token: Operator, name: str, holder: Holder, store: Tokens) -> None:
    if name == token.name and holder.role != "operator":
        raise UserError(_NOT_YOUR_OWN)
    tokens.change_token(store, name, _name_of(holder), holder.role)
    log.info("%s made the token of %s that of %s (%s)", token.name, name, holder.name, holder.role)


@router.delete("", status_code=204)
def remove_token(token: Operator, name: str, store: Tokens) -> None:
    if name == token.name:
        raise UserError(_NOT_YOUR_OWN)
    if tokens.revoke_token(store, name):
        log.info("%s revoked the token of %s", token.name, name)


def _name_of(holder: Holder) -> str:
    try:
        return tokens.checked_name(holder.name)
    except ValueError as error:
        raise UserError(f"name: {error}") from None
