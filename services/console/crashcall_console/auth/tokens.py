"""Tokens, and the browser sessions made from them. The store holds only their hashes."""

import hashlib
import secrets
from datetime import UTC, datetime
from typing import Literal

from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import Message, Time
from crashcall_schemas.registry import Name
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store, SyncStore, transact

TOKENS = keys.PREFIX + "tokens"
SESSION_S = 30 * 86400  # since the page was last opened

_MAX_NAME_CHARS = 64
_RESERVED = "cab"  # who an action is recorded under when the driver did it

Role = Literal["read-only", "operator"]


class Token(Message):
    name: Name
    role: Role
    created: Time


def checked_name(text: str) -> str:
    name = text.strip()
    if not (0 < len(name) <= _MAX_NAME_CHARS and name.isprintable()):
        raise ValueError(f"must be 1 to {_MAX_NAME_CHARS} printable characters")
    if name == _RESERVED:
        raise ValueError(f"{_RESERVED} stands for the driver; choose another")
    return name


def create_token(store: SyncStore, name: str, role: Role = "operator") -> str:
    """The new token's secret, which cannot be shown again."""
    secret = _add_unless_taken(store, name, role, first_only=False)
    if secret is None:
        raise _taken(name)
    return secret


def _taken(name: str) -> UserError:
    return UserError(f"a token named {name} exists: revoke it, or choose another name")


def create_first_token(store: SyncStore) -> str | None:
    """An operator's token, if there is no token at all."""
    return _add_unless_taken(store, "operator", "operator", first_only=True)


def _add_unless_taken(store: SyncStore, name: str, role: Role, first_only: bool) -> str | None:
    token = Token(name=name, role=role, created=datetime.now(UTC))
    secret = "cc_" + secrets.token_hex(20)

    def add(pipe: Pipe) -> str | None:
        if any(first_only or other.name == name for other in _stored(pipe).values()):
            return None
        pipe.multi()
        pipe.hset(TOKENS, _digest(secret), token.model_dump_json())
        return secret

    return transact(store, add, TOKENS)


def list_tokens(store: SyncStore) -> list[Token]:
    return sorted(_stored(store).values(), key=lambda token: token.created)


def change_token(store: SyncStore, name: str, new_name: str, role: Role) -> None:
    """Its secret and its sessions go on working."""

    def change(pipe: Pipe) -> None:
        named = {token.name: (digest, token) for digest, token in _stored(pipe).items()}
        if name not in named:
            raise UserError(f"no token is named {name}")
        if new_name != name and new_name in named:
            raise _taken(new_name)
        digest, token = named[name]
        changed = Token(name=new_name, role=role, created=token.created)
        pipe.multi()
        pipe.hset(TOKENS, digest, changed.model_dump_json())

    transact(store, change, TOKENS)


def revoke_token(store: SyncStore, name: str) -> bool:
    """Whether there was one. Its sessions end with it."""
    digests = [digest for digest, token in _stored(store).items() if token.name == name]
    return bool(digests and store.hdel(TOKENS, *digests))


def sign_in_link(settings: Settings, secret: str) -> str:
    """The token is in the fragment, which browsers send to no server, proxy or log."""
    return f"{settings.console_url}/sign-in#token={secret}"


async def find_token(store: Store, secret: str) -> Token | None:
    return await _by_digest(store, _digest(secret))


async def start_session(store: Store, secret: str) -> str:
    session = secrets.token_urlsafe(24)
    await store.set(_session_key(session), _digest(secret), ex=SESSION_S)
    return session


async def find_session(store: Store, session: str) -> Token | None:
    digest = await store.get(_session_key(session))
    return await _by_digest(store, digest.decode()) if digest else None


async def renew_session(store: Store, session: str) -> None:
    await store.expire(_session_key(session), SESSION_S)


async def end_session(store: Store, session: str) -> None:
    await store.delete(_session_key(session))


async def _by_digest(store: Store, digest: str) -> Token | None:
    stored = await store.hget(TOKENS, digest)
    return Token.model_validate_json(stored) if stored else None


def _stored(store: SyncStore) -> dict[bytes, Token]:
    return {d: Token.model_validate_json(text) for d, text in store.hgetall(TOKENS).items()}


def _session_key(session: str) -> str:
    return f"{keys.PREFIX}session:{_digest(session)}"


def _digest(secret: str) -> str:
    # 160 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
