"""Reads what a unit says besides frames: its signals and its status."""

from pydantic import ValidationError

from crashcall_detector.replies import ack_of
from crashcall_schemas.base import explain
from crashcall_schemas.unit import Command, Signal, SignalId, UnitStatus


class Malformed(Exception):
    """With the `ack` that stops the unit from sending it again, if its id could be read."""

    def __init__(self, reason: str, ack: Command | None = None) -> None:
        super().__init__(reason)
        self.ack = ack


def read_signal(payload: bytes) -> Signal:
    try:
        return Signal.model_validate_json(payload)
    except ValidationError as error:
        raise Malformed(explain(error), _ack_for(payload)) from None


def read_status(payload: bytes) -> UnitStatus | None:
    """An empty payload clears a retained status."""
    try:
        return UnitStatus.model_validate_json(payload) if payload else None
    except ValidationError as error:
        raise Malformed(explain(error)) from None


def _ack_for(signal: bytes) -> Command | None:
    try:
        return ack_of(signal, signal_id=SignalId.model_validate_json(signal).id)
    except ValidationError:
        return None
