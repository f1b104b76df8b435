import os
import signal
import subprocess
import threading

import psutil

from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import crashcall
from tests.support.processes import run
from tests.support.waiting import until

CREW, FAR_CREW, FAMILY, DISPATCH = (f"+1202555011{digit}" for digit in range(4))
FILES = {
    "vehicles": "vehicle_id,plate,driver\nvan-1,TEST 001,Van driver\n",
    "contacts": f"vehicle_id,role,phone\nvan-1,family,{FAMILY}\n*,dispatch,{DISPATCH}\n",
    "responders": "responder_id,kind,lat,lon,phone\n"
    f"far,station,42.6,1.6,{FAR_CREW}\nnear,station,42.51,1.52,{CREW}\n",
}


class Up:
    """`crashcall up` as a user runs it: no settings but its folder and ports."""

    def __init__(self, folder):
        self.folder = folder
        self.mqtt_url = f"mqtt://127.0.0.1:{(port := free_port())}"
        self.env = os.environ | {
            "CRASHCALL_DATA_DIR": str(folder / "data"),
            "CRASHCALL_MQTT_PORT": str(port),
            "CRASHCALL_HTTP_PORT": str(free_port()),
        }
        self.process = None

    def start(self):
        self.lines = []
        self.process = subprocess.Popen(
            crashcall("up"),
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        threading.Thread(target=self._read, args=(self.process, self.lines), daemon=True).start()
        until(lambda: self.said("ready") or self.process.poll() is not None)
        assert any(line.startswith("ready") for line in self.lines), self.lines
        return self

    def _read(self, process, lines):
        for line in process.stdout:
            lines.append(line.rstrip())
            print(f"[up] {line}", end="")

    def said(self, *parts):
        return [line for line in list(self.lines) if all(part in line for part in parts)]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, name):
        [found] = [child for child in self.children() if child.cmdline()[-1] == name]
        return found

    def import_registry(self):
        for kind, text in FILES.items():
            (file := self.folder / f"{kind}.csv").write_text(text)
            assert run("import", kind, file, env=self.env).returncode == 0
