"""What real units get wrong. Each flaw changes a drive, and leaves None for a frame it loses."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace

from crashcall_schemas.block import Block, Fix

Drive = Sequence[Block | None]
Flaw = Callable[[list[Block], int, random.Random], Drive]  # the int is the index of the impact

_IN_1980_S = 315_964_800.0
_UNSET_BEFORE_S = 1.5e9
_STEPS_S = (2, 18, 60, 3600, 14 * 3600, 3 * 86400, 1024 * 7 * 86400)
_DEGREE_M = 111_000


def bad_fix(blocks: list[Block], impact: int, rng: random.Random) -> Drive:
    at = _somewhere(blocks, impact, rng)
    if not (fix := blocks[at].fix):
        return blocks
    wrong = rng.choice(
        [
            fix._replace(lon=-fix.lon),
            fix._replace(lat=-fix.lat),
            fix._replace(lat=fix.lon, lon=fix.lat),
            Fix(fix.lat + rng.choice([300, 5000, 45_000]) / _DEGREE_M, fix.lon),
            fix._replace(lat=fix.lat - rng.uniform(200, 5000) / _DEGREE_M),
        ]
    )
    return [*blocks[:at], replace(blocks[at], fix=wrong), *blocks[at + 1 :]]


def clock_step(blocks: list[Block], impact: int, rng: random.Random) -> Drive:
    """A wrong clock is set, or a right one goes wrong."""
    at, by_s = _somewhere(blocks, impact, rng), _error_s(blocks[0], rng)
    was_wrong = rng.random() < 0.5
    return [
        replace(block, time_s=block.time_s + by_s) if (number < at) == was_wrong else block
        for number, block in enumerate(blocks)
    ]


def reboot(blocks: list[Block], impact: int, rng: random.Random) -> Drive:
    """Some frames are lost, though never the impact's, and the clock may start again."""
    down = _somewhere(blocks, impact, rng)
    up = down + rng.choice([0, 1, 3])
    up = min(up, impact if down <= impact else len(blocks) - 1)
    before_s, after_s = rng.choice(
        [
            (0, 0),
            (0, _IN_1980_S - blocks[up].time_s),
            (_IN_1980_S - blocks[0].time_s, _IN_1980_S - blocks[up].time_s),
            (0, blocks[0].time_s - blocks[up].time_s),
        ]
    )
    boot = rng.choice([blocks[0].boot, "rebooted"])
    return [
        *(replace(block, time_s=block.time_s + before_s) for block in blocks[:down]),
        *[None] * (up - down),
        *(
            replace(block, boot=boot, seq=seq, time_s=block.time_s + after_s)
            for seq, block in enumerate(blocks[up:])
        ),
    ]


def wrong_scale(blocks: list[Block], _impact: int, _rng: random.Random) -> Drive:
    return [b if b.accel_g is None else replace(b, accel_g=b.accel_g * 9.80665) for b in blocks]


FLAWS: dict[str, Flaw] = {
    "bad fix": bad_fix,
    "clock step": clock_step,
    "reboot": reboot,
    "wrong scale": wrong_scale,
}


def with_plain_truth(flaw: Flaw, blocks: list[Block], impact: int, rng: random.Random) -> Drive:
    """A drive whose frames alone tell when the crash was, however late they come."""
    while True:
        drive = flaw(blocks, impact, rng)
        pairs = [(block, true) for block, true in zip(drive, blocks, strict=True) if block]
        right = {true.seq for block, true in pairs if block.time_s == true.time_s}
        plain = all(true.seq in right or block.time_s < _UNSET_BEFORE_S for block, true in pairs)
        one_boot = all(block.seq == true.seq for block, true in pairs)
        if plain and (blocks[impact].seq in right or (one_boot and right)):
            return drive


def _somewhere(blocks: list[Block], impact: int, rng: random.Random) -> int:
    """Half the time, right by the impact."""
    near = min(max(impact + rng.randint(-1, 2), 1), len(blocks) - 1)
    return rng.choice([near, rng.randrange(1, len(blocks))])


def _error_s(first: Block, rng: random.Random) -> float:
    return rng.choice([_IN_1980_S - first.time_s, rng.choice(_STEPS_S), -rng.choice(_STEPS_S)])
