"""What a protocol is given, and what it makes of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from crashcall_schemas.base import explain
from crashcall_schemas.block import Block
from crashcall_schemas.unit import Signal, UnitStatus
from crashcall_store.records.devices import DeviceKind

M = TypeVar("M", bound=BaseModel)


class BadMessage(ValueError):
    """The reason, which is counted and shown on the fleet page. It never repeats the input."""


class Arrival(NamedTuple):
    body: bytes
    now_s: float
    query: str = ""
    trace_hz: float = 100.0


@dataclass
class Report:
    """One message of a device, in our terms. The same message always gives the same frames."""

    blocks: list[Block] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    status: UnitStatus | None = None
    device_id: str | None = None  # from a server that speaks for many devices
    position: bytes | None = None  # as it goes to a responder's topic
    sos_held: bool | None = None  # of a device whose SOS is a switch, and not a button
    faults: list[str] = field(default_factory=list)  # why a part of it was left out

    @property
    def urgent(self) -> bool:
        return bool(self.signals) or any(block.ack for block in self.blocks)


@dataclass(frozen=True, kw_only=True)
class Protocol(DeviceKind):
    translate: Callable[[Arrival], Report]  # or raises BadMessage
    answer: bytes = b"{}"
    has_page: bool = False  # its link opens the cab's display, and its answers keep that current


def in_order(blocks: Iterable[Block]) -> list[Block]:
    """Oldest first. If one might hold a crash, all are needed to judge it, and must be stored."""
    ordered = sorted(blocks, key=lambda block: block.time_s)
    suspect = any(block.ack for block in ordered)
    return [replace(block, ack=True) for block in ordered] if suspect else ordered


def parse_json(model: type[M], body: bytes) -> M:
    try:
        return model.model_validate_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        raise BadMessage(explain(error)) from None
