"""What OBD-II answers mean (SAE J1979, ISO 14229). No I/O."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Pid(NamedTuple):
    number: int
    size: int
    scale: float = 1
    offset: float = 0

    @property
    def request(self) -> str:
        return f"01{self.number:02X}"


SPEED = Pid(0x0D, 1)
PIDS = {
    "load_percent": Pid(0x04, 1, 100 / 255),
    "coolant_c": Pid(0x05, 1, offset=-40),
    "manifold_kpa": Pid(0x0B, 1),
    "rpm": Pid(0x0C, 2, 0.25),
    "intake_c": Pid(0x0F, 1, offset=-40),
    "air_flow_gps": Pid(0x10, 2, 0.01),
    "throttle_percent": Pid(0x11, 1, 100 / 255),
    "run_time_s": Pid(0x1F, 2),
    "fuel_percent": Pid(0x2F, 1, 100 / 255),
    "battery_v": Pid(0x42, 2, 0.001),
    "ambient_c": Pid(0x46, 1, offset=-40),
    "oil_c": Pid(0x5C, 1, offset=-40),
}
_FAILED_OR_CONFIRMED = 0b1001  # of a UDS code's status byte


def answers_to(request: str, messages: Iterable[bytes]) -> list[bytes]:
    """The data of each control unit's positive answer, after what repeats the request."""
    asked = bytes.fromhex(request)
    head = bytes([asked[0] + 0x40]) + asked[1 : 3 if asked[0] == 0x22 else 2]
    return [message[len(head) :] for message in messages if message.startswith(head)]


def value_of(pid: Pid, answers: list[bytes]) -> float | None:
    """Where control units disagree, one that does not know says all zeros or all ones."""
    counts = {int.from_bytes(answer[: pid.size]) for answer in answers if len(answer) >= pid.size}
    if not counts:
        return None
    return round(max(counts - {256**pid.size - 1} or counts) * pid.scale + pid.offset, 2)


def trouble_codes(answers: list[bytes]) -> list[str]:
    """On CAN a count comes first, which makes the length odd. Older buses pad with zeros."""
    pairs = []
    for answer in answers:
        codes = answer[1 : 1 + 2 * answer[0]] if len(answer) % 2 else answer
        pairs += [codes[at : at + 2] for at in range(0, len(codes) - 1, 2)]
    return sorted({_code(pair) for pair in pairs if any(pair)})


def uds_codes(answer: bytes) -> set[str]:
    """From an answer to 19 02: a mask, then three bytes of code and one of status for each."""
    records = (answer[at : at + 4] for at in range(1, len(answer) - 3, 4))
    return {_code(record) for record in records if record[3] & _FAILED_OR_CONFIRMED}


def vin_of(answers: list[bytes]) -> str | None:
    """CAN gives it whole after a count. Older buses give five numbered pieces."""
    pieces = b"".join(answer[1:] for answer in sorted(set(answers)) if len(answer) == 5)
    for text in (*answers, pieces):
        if match := re.search(rb"[A-Z0-9]{17}", text):
            return match[0].decode()
    return None


def _code(pair: bytes) -> str:
    return f"{'PCBU'[pair[0] >> 6]}{pair[0] & 0x3F:02X}{pair[1]:02X}"
