"""Processor time and memory of `crashcall gateway`, on Linux.

It reads simulated hard driving at 100 Hz and a receiver from pseudo-terminals, and streams to a
broker. Nothing acks it, so it also sends kept frames again.
"""

import argparse
import os
import re
import sys
import tempfile
import time
import tty
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np

from crashcall_lab.simulator import hard_driving
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall

TARGET_MB = 80.0
TARGET_PERCENT = 5.0
_WARM_UP_S = 5
_FIX = "4230.3780,N,00131.3080,E"
_SETTINGS = """\
data_dir = "{folder}"
mqtt_url = "mqtt://127.0.0.1:{port}"
[gateway]
vehicle_id = "bench"
motion.source = "{motion}"
position.source = "{position}"
"""
_BROKER = (
    "import os, pathlib, sys; from crashcall_cli.embedded.servers import embedded_broker;"
    "broker = embedded_broker(pathlib.Path(sys.argv[1]), int(sys.argv[2]));"
    "broker.start(); broker.wait_ready(); print('ready', flush=True); os.wait()"
)


class Port:
    def __init__(self) -> None:
        self._far, near = os.openpty()
        tty.setraw(near)
        self.name = os.ttyname(near)

    def say(self, body: str) -> None:
        os.write(self._far, f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode())


def drive(pid: int, motion: Port, position: Port, seconds: int) -> float:
    """Returns the gateway's share of a core, in percent."""
    blocks = hard_driving((seconds + _WARM_UP_S + 60) / 3600, seed=0)
    parts = [(b.accel_g, b.gyro_dps) for b in blocks]
    rows = np.vstack([np.hstack([a, g]) for a, g in parts if a is not None and g is not None])
    started_s, before_s = time.monotonic(), 0.0
    for n, row in enumerate(rows[: (seconds + _WARM_UP_S) * 100]):
        time.sleep(max(0, started_s + n / 100 - time.monotonic()))
        motion.say(f"CC,{n * 10_000 % 2**32}," + ",".join(f"{value:.3f}" for value in row))
        if n % 100 == 0:
            now = time.gmtime()
            clock, date = time.strftime("%H%M%S", now), time.strftime("%d%m%y", now)
            position.say(f"GPGGA,{clock},{_FIX},1,08,1.2,1020.0,M,51.0,M,,")
            position.say(f"GPRMC,{clock},A,{_FIX},30.0,80.0,{date},,,A")
        if n == _WARM_UP_S * 100:
            before_s = _processor_s(pid)
    return 100 * (_processor_s(pid) - before_s) / seconds


def _processor_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _peak_mb(pid: int) -> float:
    [peak_kib] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(peak_kib) * 1024 / 1e6


def measure(folder: Path, seconds: int) -> tuple[float, float]:
    motion, position, port = Port(), Port(), free_port()
    config = folder / "unit.toml"
    names = {"motion": motion.name, "position": position.name}
    config.write_text(_SETTINGS.format(folder=folder, port=port, **names))
    own = {name: value for name, value in os.environ.items() if not name.startswith("CRASHCALL_")}
    broker = Child("broker", [sys.executable, "-P", "-c", _BROKER, str(folder), str(port)])
    gateway = Child("gateway", crashcall("gateway", "--config", config), own, print)
    try:
        for child in (broker, gateway):
            child.start()
            child.wait_ready()
        return drive(gateway.pid, motion, position, seconds), _peak_mb(gateway.pid)
    finally:
        gateway.stop()
        broker.stop()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    with tempfile.TemporaryDirectory() as folder:
        percent, peak_mb = measure(Path(folder), parser.parse_args().seconds)
    met = percent < TARGET_PERCENT and peak_mb < TARGET_MB
    print(
        f"{percent:.1f}% of a core, {peak_mb:.0f} MB, at a load average of {os.getloadavg()[0]:.1f}"
    )
    print(f"{TARGET_PERCENT:g}% and {TARGET_MB:g} MB: {'met' if met else 'NOT met'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
