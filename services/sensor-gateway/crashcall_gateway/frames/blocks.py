"""What is asked of a block in several places. No I/O, and no clock."""

from crashcall_schemas.block import Block

JOLT_G = 2.5
READINGS = (
    "speed_kmh", "fix", "airbag", "vibration", "heart_rate_bpm", "rider_contacts", "occupants",
)  # fmt: skip


def has_jolt(block: Block) -> bool:
    accel = block.accel_g
    return accel is not None and bool(((accel * accel).sum(axis=1) > JOLT_G**2).any())


def sample_count(block: Block) -> int:
    samples = block.gyro_dps if block.accel_g is None else block.accel_g
    return 0 if samples is None else len(samples)


def take_readings(block: Block, newer: Block) -> None:
    """The newest of each slow reading wins, but a switch that was on at all stays on."""
    for name in READINGS:
        if (value := getattr(newer, name)) is not None and getattr(block, name) is not True:
            setattr(block, name, value)
