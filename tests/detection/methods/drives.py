"""Small made-up drives, and a way to run one method over them."""

import numpy as np

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods import METHODS
from crashcall_schemas.block import Block

# Tables 2, 4, 6 and 8 of the motorcycle thesis "Improved crash detection system for motorcycles
# based on neural networks": x acceleration in g, a value a millisecond. The impact is the third.
THESIS_PULSES = {
    "frontal at 120": ("front", [
        8.28, 6.84, -426.1, -210.6, -248.8, -142.6, -85.57, -52.45, -32.43, -25.15,
        -186.8, -79.81, -109.8, -105.9, -96.40, -91.94, -83.16, -77.96, -68.95, -63.99,
    ]),
    "frontal at 50": ("front", [
        0.06, -5.49, -134.5, -107.1, -77, -37.70, -29.11, -59.85, -52.14, -48.26,
        -45.09, -37.73, -41.13, -39.46, -33.85, -34.30, -29.07, -30.02, -24.47, -25.92,
    ]),
    "rear, moving": ("rear", [
        -0.02, 8.45, 91.65, 143.59, 126.71, 84.83, 80.74, 47.87, 54.47, 27.01,
        36.49, 12.21, 26.45, 3.81, 19.38, -1.78, 14.26, -6.68, 11.37, -6.95,
    ]),
    "rear, stopped": ("rear", [
        -0.64, -3.15, 236.46, 154.97, 144.33, 63.37, 83.23, 67.04, 50.16, 40.04,
        29.03, 21.54, 60.06, 7.81, -2.08, 9.17, -13.29, 3.12, -17.31, -2.47,
    ]),
}  # fmt: skip


def level(seconds, rate_hz=100):
    """Six columns: acceleration and rotation."""
    samples = np.zeros((round(seconds * rate_hz), 6), np.float32)
    samples[:, 2] = 1
    return samples


def blocks(samples, rate_hz=100, size=None, **slow):
    """Each slow reading is a value, or a function of the time of the block's last sample."""
    size = size or rate_hz
    for seq, start in enumerate(range(0, len(samples), size)):
        part = samples[start : start + size]
        last_s = (start + len(part) - 1) / rate_hz
        readings = {name: v(last_s) if callable(v) else v for name, v in slow.items()}
        yield Block("test", seq, start / rate_hz, rate_hz, part[:, :3], part[:, 3:], **readings)


def readings(step_s, name, values):
    return [Block("test", seq, seq * step_s, **{name: value}) for seq, value in enumerate(values)]


def findings(name, drive, vehicle="car", model=None, **settings):
    tuning = (METHODS[name].Settings(**settings), model)
    method = METHODS[name](Profile(vehicle, tuning=tuning))
    return [found for block in drive for found in method.feed(block)] + method.flush()


def crashes(name, drive, **options):
    verdicts = [f for f in findings(name, drive, **options) if isinstance(f, Verdict)]
    return list({verdict.impact_s: verdict for verdict in verdicts}.values())
