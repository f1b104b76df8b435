"""The system under test, and the handles by which the faults break it."""

import contextlib
import json
import random
import secrets
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace

from crashcall_lab import mosquitto
from crashcall_lab.chaos.cast import Victim
from crashcall_lab.chaos.fleet import Fleet
from crashcall_lab.chaos.link import Link
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_runtime.processes.system import System
from crashcall_sandbox.client import SandboxClient, add_sandbox
from crashcall_store.connection import connect_sync

PATIENCE_S = 90.0
_SERVICES = ("ingress", "detector", "locator", "notifier", "console")


class Rig:
    def __init__(self, system: System, stack: contextlib.ExitStack, rng: random.Random) -> None:
        self.system, self.rng = system, rng
        self.harmless = 0  # faults that should have met a crash, and did not
        self.folder = system.settings.data_dir
        self._port, tracker_port = system.settings.mqtt_port, free_port()
        self._kafka_port = free_port()
        # The embedded broker takes any password, so Mosquitto can take its place on the same port.
        self._password = secrets.token_hex(16)
        system.env |= {
            "CRASHCALL_MQTT_URL": f"mqtt://crashcall:{self._password}@127.0.0.1:{self._port}",
            "CRASHCALL_TRACKER_PORT": str(tracker_port),
        }
        self._sandbox = add_sandbox(system)
        self.provider = SandboxClient(system)
        self.store = stack.enter_context(connect_sync(system.store_url))
        self.mqtt_link, self.tracker_link, self.kafka_link = (
            stack.enter_context(contextlib.closing(Link(port)))
            for port in (self._port, tracker_port, self._kafka_port)
        )
        broker = replace(Broker.of(system.settings), port=self.mqtt_link.port)
        self.fleet = Fleet(broker, self.tracker_link.port, self.folder, rng)

    def __getitem__(self, name: str) -> Child:
        return self.system.supervisor.children[name]

    def start(self) -> None:
        self.system.supervisor.start(self._sandbox, *map(self.system.child, _SERVICES))
        self.set_provider()

    def set_provider(self, *faults: dict[str, object]) -> None:
        """Each send gets one receipt, which settles it. More would only slow the run."""
        self.provider.request("DELETE", "/sandbox/faults")
        for fault in ({"kind": "voicemail"}, {"kind": "last_status"}, *faults):
            self.provider.request("POST", "/sandbox/faults", fault)

    def provider_has_struck(self) -> bool:
        """Whether the last of its faults has met a request."""
        return bool(self.provider.request("GET", "/sandbox/faults")[-1]["struck"])

    def restart(self, *names: str) -> None:
        for name in names:
            self[name].start()
            self[name].wait_ready()

    def pause(self) -> None:
        time.sleep(self.rng.uniform(0.3, 1.5))

    def wait_for_units(self, at_most_s: float = PATIENCE_S, but: int = 0) -> None:
        wait_until(lambda: self.fleet.driving <= but, at_most_s)

    def prepare_mosquitto(self) -> Child:
        tls_port = free_port()
        variables = f"BROKER_PORT={tls_port}\nBROKER_PASSWORD={self._password}\n"
        (self.folder / ".env").write_text(variables)
        self._command("secrets", "--host", "127.0.0.1")
        argv, env = mosquitto.lay_out(self.folder, self._port, tls_port)
        return Child("mosquitto", argv, env, ready_pattern=mosquitto.READY_PATTERN)

    def enrol(self, victims: list[Victim]) -> list[Broker]:
        """Each one's own way in, over TLS. It works once Mosquitto has reloaded its accounts."""
        names = [victim.vehicle_id for victim in victims]
        lines = self._command("enrol", "vehicle", "--json", *names).splitlines() if names else []
        return [Broker.at(one["url"], one["ca_file"]) for one in map(json.loads, lines)]

    def start_kafka(self) -> None:
        from crashcall_lab.tansu import tansu  # it needs the kafka extra

        child, url = tansu(self._kafka_port, via_port=self.kafka_link.port)
        self.system.supervisor.start(child)
        self.system.env |= {"CRASHCALL_KAFKA_URL": url, "CRASHCALL_DETECTOR_KAFKA_PARTITIONS": "4"}

    def _command(self, *args: str) -> str:
        argv = crashcall(*args, "--dir", self.folder)
        result = subprocess.run(argv, env=self.system.env, capture_output=True, text=True)
        if result.returncode:
            raise UserError(f"`crashcall {args[0]}` failed: {result.stderr.strip()}")
        return result.stdout


def wait_until(condition: Callable[[], object], at_most_s: float = PATIENCE_S) -> bool:
    until_s = time.monotonic() + at_most_s
    while not (met := condition()) and time.monotonic() < until_s:
        time.sleep(0.1)
    return bool(met)
