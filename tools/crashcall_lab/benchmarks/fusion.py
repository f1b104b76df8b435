"""What `fusion` costs on a quiet vehicle, and what it raises in simulated hard driving."""

import argparse
import os
import sys
import time
import tracemalloc
from collections import Counter

import numpy as np

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile, Verdict
from crashcall_lab.simulator import Drive, Sensor, hard_driving, record
from crashcall_schemas.codec import decode_frame, encode_frame
from crashcall_schemas.registry import VehicleType

_VEHICLES: tuple[VehicleType, ...] = ("car", "motorcycle")


def quiet_frames(count: int) -> list[bytes]:
    drive = Drive(np.random.default_rng(0), speed_kmh=50, rate_hz=100).cruise(count)
    return [encode_frame(block) for block in record(drive, Sensor()).blocks()]


def quiet_frame_us() -> float:
    blocks = [decode_frame(frame) for frame in quiet_frames(3000)]
    times_s = []
    for _ in range(7):
        detector, started_s = Detector(Profile()), time.process_time()
        for block in blocks:
            detector.feed(block)
        times_s.append(time.process_time() - started_s)
    return float(np.median(times_s)) / len(blocks) * 1e6


def quiet_vehicle_kb() -> float:
    frames, profile = quiet_frames(30), Profile()
    tracemalloc.start()
    fleet = [Detector(profile) for _ in range(200)]
    for frame in frames:
        for detector in fleet:
            detector.feed(decode_frame(frame))
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return held_bytes / len(fleet) / 1000


def drive_hard(vehicle: VehicleType, hours: int, seed: int) -> tuple[Counter[str], float]:
    """Crashes by severity, and the share of frames watched. Each hour has a new mounting."""
    severities: dict[tuple[int, float], str] = {}
    watched = 0
    for hour in range(hours):
        detector, found = Detector(Profile(vehicle)), []
        for block in hard_driving(1, seed + hour, vehicle):
            found += detector.feed(block)
            watched += detector.watching
        verdicts = (v for v in found + detector.flush() if isinstance(v, Verdict))
        severities |= {(hour, verdict.impact_s): verdict.severity for verdict in verdicts}
    return Counter(severities.values()), watched / (3600 * hours)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=100, help="for each kind of vehicle")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print(f"quiet frame: {quiet_frame_us():.1f} µs of CPU at a load of {os.getloadavg()[0]:.1f}")
    print(f"quiet vehicle: {quiet_vehicle_kb():.1f} KB")
    alarms = 0
    for vehicle in _VEHICLES if args.hours > 0 else ():
        counts, watched = drive_hard(vehicle, args.hours, args.seed)
        above_minor = counts["moderate"] + counts["severe"]
        alarms += above_minor
        print(
            f"{vehicle}, {args.hours} simulated hours: {above_minor} above minor, "
            f"{counts['minor']} minor, {watched:.1%} of frames watched"
        )
    return 1 if alarms else 0


if __name__ == "__main__":
    sys.exit(main())
