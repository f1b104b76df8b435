"""What each of the gateway's modes costs in data, on the recordings that are named."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile
from crashcall_files.recordings import read_recording
from crashcall_gateway.frames.framing import FrameSelector
from crashcall_gateway.frames.lead_in import Mode
from crashcall_gateway.replay import as_sampled
from crashcall_gateway.settings import GatewaySettings
from crashcall_lab.wording import markdown_table
from crashcall_runtime.mqtt import KEEPALIVE_S
from crashcall_schemas import topics
from crashcall_schemas.block import Block
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.unit import Command

TARGET_STREAM_BYTES_A_SECOND = 1500
TARGET_TRIGGERED_MB = 5.0
SHIFT_S = 8 * 3600
UNIT = GatewaySettings(vehicle_id="van-0001")
_PUBLISH_BYTES, _PUBACK_BYTES, _PING_BYTES = 7, 4, 2
_PACKET_BYTES = 22 + 52  # a TLS 1.3 record, in TCP over IPv4


@dataclass
class Traffic:
    """Both directions."""

    seconds: float = 0
    mqtt_bytes: float = 0
    packets: float = 0

    def publish(self, topic: topics.Topic, payload: bytes | str) -> None:
        size = _PUBLISH_BYTES + len(topic.of(UNIT.vehicle_id)) + len(payload)
        self.mqtt_bytes += size + _PUBACK_BYTES
        self.packets += 2

    def keep_alive(self, seconds: float) -> None:
        """At its most: a busy link needs no pings."""
        self.seconds += seconds
        self.packets += 2 * seconds / KEEPALIVE_S
        self.mqtt_bytes += 2 * _PING_BYTES * seconds / KEEPALIVE_S


def frames_sent(blocks: Iterable[Block], mode: Mode, profile: Profile) -> Iterator[Block]:
    selector = FrameSelector(Detector(profile), mode, UNIT.heartbeat_s)
    for block in blocks:
        for run in as_sampled(block):
            yield from selector.feed(run)[0]
    yield from selector.flush()[0]


def measure(files: list[Path], mode: Mode) -> Traffic:
    traffic = Traffic()
    for file in files:
        blocks = list(read_recording(file))
        traffic.keep_alive(blocks[-1].end_s - blocks[0].time_s)
        for frame in frames_sent(blocks, mode, Profile()):
            traffic.publish(topics.FRAMES, encode_frame(frame))
            if frame.ack:
                ack = Command(kind="ack", boot=frame.boot, seq=frame.seq)
                traffic.publish(topics.COMMANDS, ack.model_dump_json(exclude_none=True))
    return traffic


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="RECORDING")
    files = parser.parse_args().files
    rows = [("mode", "bytes a second", "MB in 8 h", "with TLS and TCP/IP, estimated")]
    rates = {}
    for mode in get_args(Mode):
        traffic = measure(files, mode)
        rates[mode] = rate = traffic.mqtt_bytes / traffic.seconds
        gross = rate + traffic.packets * _PACKET_BYTES / traffic.seconds
        estimate = f"{gross:.0f} bytes a second, {gross * SHIFT_S / 1e6:.1f} MB"
        rows.append((mode, f"{rate:.0f}", f"{rate * SHIFT_S / 1e6:.1f}", estimate))
    print(markdown_table(rows))
    met = (
        rates["stream"] <= TARGET_STREAM_BYTES_A_SECOND
        and rates["triggered"] * SHIFT_S / 1e6 <= TARGET_TRIGGERED_MB
    )
    print(f"Scaled from {traffic.seconds / 60:.1f} minutes. Targets: {'met' if met else 'NOT met'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
