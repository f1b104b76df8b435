"""Frames and signals on their way to the server."""

from dataclasses import dataclass
from typing import Self

from crashcall_schemas.block import Block
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.unit import Command, Signal

Key = tuple[str, int | None]  # a frame's boot and seq, or a signal's id and None


@dataclass(frozen=True, slots=True)
class Queued:
    key: Key
    time_s: float
    payload: bytes
    kept: bool  # until the detector's ack; otherwise until the broker's
    clock_unset: bool = False

    @classmethod
    def of(cls, message: Block | Signal) -> Self:
        if isinstance(message, Block):
            key = (message.boot, message.seq)
            return cls(key, message.time_s, encode_frame(message), message.ack, message.clock_unset)
        payload = message.model_dump_json(exclude_defaults=True).encode()
        return cls((message.id, None), message.time.timestamp(), payload, True)

    @property
    def is_signal(self) -> bool:
        return self.key[1] is None


def acknowledged_by(ack: Command) -> Key:
    return (ack.id, None) if ack.id else (ack.boot or "", ack.seq)
