"""A second look at what failed the screen: most of it is a rattle, and needs no judgement."""

import math
from collections.abc import Reversible

import numpy as np

from crashcall_detection.builds import BUILDS
from crashcall_detection.calibration import Vector
from crashcall_detection.findings import KMH_PER_G_S, Profile
from crashcall_detection.fusion.scene import CELL_S, running_sums
from crashcall_detection.fusion.trace import Floats, sizes
from crashcall_schemas.block import Block

_LOOK_BACK_S = 0.5
_BEYOND_GRIP_KMH = 0.6
_LANDING_G = 3.0  # for 150 ms
_JOLT_G = 2.0


def is_jolt(block: Block) -> bool:
    """Whether the block is one push or ends in one, so that the next may never come."""
    if (accel_g := block.accel_g) is None:
        return False
    mean_g = math.hypot(*accel_g.sum(axis=0).tolist()) / len(accel_g)
    return mean_g > _JOLT_G or math.hypot(*accel_g[-1].tolist()) > _LANDING_G


def is_stirred(blocks: Reversible[Block], new_s: float, gravity: Vector, profile: Profile) -> bool:
    """Whether the newest data, with the half second before it, holds more than a rattle."""
    build, up = BUILDS[profile.vehicle], np.array(gravity) / math.hypot(*gravity)
    sums = _newest_sums(blocks, new_s + _LOOK_BACK_S, up)
    felt_g = _means(sums, 0.03)
    # A phone may lie any way up, so only the size of what it feels says anything.
    vertical_g = 1 if profile.unit == "phone" else felt_g @ up
    level_g = np.sqrt(np.maximum(sizes(felt_g) ** 2 - vertical_g**2, 0))
    if np.maximum(level_g - build.grip_g, 0).sum() * CELL_S * KMH_PER_G_S >= _BEYOND_GRIP_KMH:
        return True
    if profile.unit == "phone":
        return bool(sizes(_means(sums, 0.5)).min() < build.down_g)
    low_g = _means(sums, 0.4 if build.two_wheeler else 0.2) @ up
    return bool(low_g.min() < build.down_g or (_means(sums, 0.15) @ up).max() > _LANDING_G)


def _means(sums: Floats, window_s: float) -> Floats:
    count = min(round(window_s / CELL_S), len(sums) - 1)
    return (sums[count:] - sums[:-count]) / (count * CELL_S)


def _newest_sums(blocks: Reversible[Block], wanted_s: float, up: Floats) -> Floats:
    """Acceleration summed over time, at even steps. What is unknown counts as rest."""
    rows, steps_s = [up[None].astype(np.float32)], [CELL_S]
    for block in reversed(blocks):
        if block.accel_g is not None and block.rate_hz:
            rows.append(block.accel_g[::-1][: math.ceil(wanted_s * block.rate_hz)])
            steps_s.append(1 / block.rate_hz)
            if (wanted_s := wanted_s - len(rows[-1]) / block.rate_hz) < 1e-6:
                break
    accel_g, step_s = np.concatenate(rows), np.repeat(steps_s, list(map(len, rows)))[:, None]
    sums = running_sums(np.where(np.isfinite(accel_g), accel_g, up) * step_s)
    edges_s = running_sums(step_s)[:, 0]
    times_s = CELL_S * np.arange(int(edges_s[-1] / CELL_S + 1e-3) + 1)
    return np.array([np.interp(times_s, edges_s, axis) for axis in sums.T]).T
