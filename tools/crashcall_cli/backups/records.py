"""A key's content in a form that any Redis or Valkey can load, which DUMP's is not."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from crashcall_store.connection import Pipe

T = TypeVar("T")

_PER_COMMAND = 500
_ALL_PENDING = 10**9


class _Model(BaseModel):
    model_config = ConfigDict(
        ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants"
    )


class _Key(_Model):
    key: str
    expires_ms: int | None = None  # Unix time


class Text(_Key):
    type: Literal["string"] = "string"
    value: bytes

    def queue_write(self, pipe: Pipe, key: str) -> None:
        pipe.set(key, self.value)


class Members(_Key):
    type: Literal["list", "set"]
    value: list[bytes]

    def queue_write(self, pipe: Pipe, key: str) -> None:
        for batch in batches(self.value, _PER_COMMAND):
            (pipe.rpush if self.type == "list" else pipe.sadd)(key, *batch)


class Hash(_Key):
    type: Literal["hash"] = "hash"
    value: list[tuple[bytes, bytes]]

    def queue_write(self, pipe: Pipe, key: str) -> None:
        for batch in batches(self.value, _PER_COMMAND):
            pipe.hset(key, mapping=dict(batch))


class Scores(_Key):
    type: Literal["zset"] = "zset"
    value: list[tuple[bytes, float]]

    def queue_write(self, pipe: Pipe, key: str) -> None:
        for batch in batches(self.value, _PER_COMMAND):
            pipe.zadd(key, dict(batch))


class Group(_Model):
    name: str
    delivered_id: str
    pending: list[str]

    @classmethod
    def of(cls, info: dict[str, Any], pending: list[dict[str, Any]]) -> Self:
        ids = [entry["message_id"] for entry in pending]
        return cls(name=info["name"], delivered_id=info["last-delivered-id"], pending=ids)


class Stream(_Key):
    type: Literal["stream"] = "stream"
    value: list[tuple[str, list[tuple[bytes, bytes]]]]
    last_id: str
    groups: list[Group]

    def queue_write(self, pipe: Pipe, key: str) -> None:
        # Only a group can create a stream with no entries.
        pipe.xgroup_create(key, "new", mkstream=True)
        pipe.xgroup_destroy(key, "new")
        for entry_id, fields in self.value:
            pipe.xadd(key, dict(fields), id=entry_id)
        pipe.execute_command("XSETID", key, self.last_id)
        for group in self.groups:
            pipe.xgroup_create(key, group.name, id=group.delivered_id)
            for batch in batches(group.pending, _PER_COMMAND):
                pipe.xclaim(key, group.name, "restored", 0, batch, force=True, justid=True)


Record = Text | Members | Hash | Scores | Stream
RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="type")])


def queue_read(pipe: Pipe, key: str, kind: str, groups: Sequence[str]) -> None:
    """Queues what `take_record` takes."""
    pipe.pexpiretime(key)
    match kind:
        case "string":
            pipe.get(key)
        case "list":
            pipe.lrange(key, 0, -1)
        case "set":
            pipe.smembers(key)
        case "hash":
            pipe.hgetall(key)
        case "zset":
            pipe.zrange(key, 0, -1, withscores=True)
        case "stream":
            pipe.xrange(key)
            pipe.xinfo_stream(key)
            pipe.xinfo_groups(key)
            for group in groups:
                pipe.xpending_range(key, group, "-", "+", _ALL_PENDING)


def take_record(
    replies: Iterator[Any], key: str, kind: str, groups: Sequence[str]
) -> Record | None:
    """None if the key has gone since it was listed."""
    expires_ms, value = next(replies), next(replies)
    record = {"key": key, "type": kind, "expires_ms": expires_ms if expires_ms > 0 else None}
    if kind == "stream":
        info, infos = next(replies), {group["name"].decode(): group for group in next(replies)}
        record["last_id"] = info["last-generated-id"]
        record["groups"] = [Group.of(infos[name], next(replies)) for name in groups]
        value = [(entry_id, list(fields.items())) for entry_id, fields in value]
    elif kind == "hash":
        value = list(value.items())
    return None if expires_ms == -2 else RECORD.validate_python(record | {"value": value})


def batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))
