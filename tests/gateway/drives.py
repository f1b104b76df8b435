import numpy as np

from crashcall_schemas.block import Block, Fix

RATE_HZ = 100
HERE = Fix(42.5063, 1.5218, 5.0, 80.0)
NOW_S = 1_800_000_000.0


def accel_g(duration_s=20, impact_s=None, delta_v_kmh=50):
    """A level car on a road, with a frontal pulse of 120 ms at `impact_s`."""
    samples = np.random.default_rng(1).normal([0, 0, 1], 0.01, (round(duration_s * RATE_HZ), 3))
    if impact_s is not None:
        pulse = np.sin(np.linspace(0, np.pi, 14))[1:-1]
        start = round(impact_s * RATE_HZ)
        samples[start : start + 12, 0] -= pulse / pulse.sum() * delta_v_kmh / 35.3 * RATE_HZ
    return samples.astype(np.float32)


def drive(duration_s=20, impact_s=None, delta_v_kmh=50, run_s=0.05, start_s=NOW_S):
    samples, step = accel_g(duration_s, impact_s, delta_v_kmh), round(run_s * RATE_HZ)
    for seq, at in enumerate(range(0, len(samples), step)):
        stopped = impact_s is not None and (at + step) / RATE_HZ > impact_s + 0.1
        yield Block(
            "drive",
            seq,
            start_s + at / RATE_HZ,
            RATE_HZ,
            samples[at : at + step],
            speed_kmh=0 if stopped else delta_v_kmh,
            fix=HERE,
        )


def write_recording(file, duration_s=20, impact_s=None):
    rows = enumerate(accel_g(duration_s, impact_s))
    lines = [f"{n / RATE_HZ:.2f},{x:.3f},{y:.3f},{z:.3f}\n" for n, (x, y, z) in rows]
    file.write_text("time_s,ax_g,ay_g,az_g\n" + "".join(lines))
    return file
