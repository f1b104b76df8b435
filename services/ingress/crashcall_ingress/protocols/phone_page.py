"""What our own phone page posts: its readings as the browser gave them, its buttons, its state."""

from typing import Annotated, Literal

from pydantic import Field

from crashcall_ingress.rules import records
from crashcall_ingress.rules.motion import M_S2_PER_G, Series, add_samples
from crashcall_ingress.rules.report import Arrival, Protocol, Report, parse_json
from crashcall_schemas import limits
from crashcall_schemas.base import Message
from crashcall_schemas.block import Block
from crashcall_schemas.frame import FrameFix, FrameId, Reading
from crashcall_schemas.unit import Signal, UnitStatus

Trouble = Literal["hidden", "stopped", "no_motion", "no_position", "no_wake_lock"]
Rows = list[tuple[Annotated[float, Field(ge=0, le=60_000)], float, float, float]]  # ms, x, y, z

_MODE = "phone page"
_NOT_PROTECTING: dict[Trouble, str] = {
    "hidden": "Not protecting: the page is hidden",
    "stopped": "Not protecting: the driver has stopped the page",
    "no_motion": "Not protecting: the phone gives no motion",
}
_FAULTS = _NOT_PROTECTING | {
    "no_position": "The phone gives no position",
    "no_wake_lock": "The phone's screen may go off",
}


class _Frame(FrameId):
    time_ms: float = Field(gt=0, lt=(limits.MAX_TIME_S - 100) * 1000)
    accel_m_s2: Rows = []
    gyro_dps: Rows = []
    fix: Reading[FrameFix] = None
    speed_m_s: Reading[float] = None
    kept_for_g: float = 0  # the jolt for whose sake the page keeps it until it is stored


class _Post(Message):
    # One bad part must not cost the others, as the page would then send them for ever.
    frames: list[Reading[_Frame]] = Field([], max_length=60)
    signals: list[Reading[Signal]] = Field([], max_length=20)
    troubles: list[Trouble] | None = Field(None, max_length=8)


def translate(arrival: Arrival) -> Report:
    post = parse_json(_Post, arrival.body)
    blocks = [_block(frame) for frame in post.frames if frame]
    report = Report(blocks, [signal for signal in post.signals if signal])
    if None in post.frames or None in post.signals:
        report.faults.append("a frame or a signal of the phone page could not be read")
    if post.troubles is not None:
        protecting = not any(trouble in _NOT_PROTECTING for trouble in post.troubles)
        faults = [_FAULTS[trouble] for trouble in post.troubles]
        report.status = UnitStatus(online=protecting, mode=_MODE, faults=faults)
    return report


def _block(frame: _Frame) -> Block:
    def series(rows: Rows) -> Series:
        return Series.of([((frame.time_ms + ms) / 1000, x, y, z) for ms, x, y, z in rows])

    block = Block(frame.boot, frame.seq, frame.time_ms / 1000, ack=frame.kept_for_g > 0)
    block.fix = limits.possible_fix(**frame.fix.model_dump()) if frame.fix else None
    block.speed_kmh = records.possible_speed(frame.speed_m_s, records.KMH_PER_M_S)
    add_samples(block, series(frame.accel_m_s2).scaled(1 / M_S2_PER_G), series(frame.gyro_dps))
    return block


PROTOCOL = Protocol(
    name="phone",
    unit="phone",
    translate=translate,
    has_page=True,
    steps=(
        "On the driver's phone, scan the code or open {url}",
        "Press Start, and allow motion and location.",
        "Fix the phone in a holder, on a charger. It protects only while the page shows.",
    ),
)
