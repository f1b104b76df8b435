"""Time and memory of `crashcall detect` on simulated hard driving at 100 Hz."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from crashcall_files.recordings import write_recording
from crashcall_lab.simulator import hard_driving
from crashcall_lab.wording import markdown_table
from crashcall_runtime.processes.children import crashcall

TARGET_S_PER_HOUR = 3.0
TARGET_MB = 300.0


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(file: Path) -> Cost:
    """Of the whole process, with the start of Python."""
    started_s = time.perf_counter()
    process = subprocess.Popen(crashcall("detect", str(file), "--json"), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - started_s
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"detect failed with status {process.returncode}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def record(hours: float, file: Path) -> None:
    with file.open("w") as text:
        write_recording(hard_driving(hours, seed=0), text)


def cost_of(hours: float, runs: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "drive.csv")
        # Elsewhere, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as elsewhere:
            elsewhere.submit(record, hours, file).result()
        return sorted(measure(file) for _ in range(runs))[runs // 2]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    costs = {hours: cost_of(hours, runs=3) for hours in parser.parse_args().hours}
    rows = [(f"{hours:g}", *(f"{value:.2f}" for value in cost)) for hours, cost in costs.items()]
    print(markdown_table([("hours", "wall s", "CPU s", "peak MB"), *rows]))
    met = all(
        cost.wall_s < TARGET_S_PER_HOUR * max(hours, 1) and cost.peak_mb < TARGET_MB
        for hours, cost in costs.items()
    )
    print(f"The median of three runs, at a load average of {os.getloadavg()[0]:.1f}.")
    print(f"{TARGET_S_PER_HOUR:g} s an hour and {TARGET_MB:g} MB: {'met' if met else 'NOT met'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
