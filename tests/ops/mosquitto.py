"""Real Mosquitto, started as the container starts it, and plain clients to talk to it."""

import json
import queue
import threading
from pathlib import Path

from crashcall_cli.deployment.folder import read_variables
from crashcall_cli.main import main
from crashcall_lab.mosquitto import READY_PATTERN, lay_out
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child
from crashcall_schemas.topics import ROOT
from tests.support.processes import system_program
from tests.support.waiting import PATIENCE_S, until

CHECKOUT = Path(__file__).parents[2]


class Mosquitto(Child):
    """The shipped script and configuration, with nothing changed but where it listens."""

    def __init__(self, root, capsys):
        system_program("mosquitto")
        self.root, self.capsys, self.lines = root, capsys, []
        self.port, self.tls_port = free_port(), free_port()
        self.ca_file = root / "deploy/secrets/ca.crt"
        (root / ".env").write_text(f"BROKER_PORT={self.tls_port}\n")
        self.command("secrets", "--host", "127.0.0.1")
        self.variables = read_variables(root / ".env")

        self.home = root / "container"
        argv, env = lay_out(root, self.port, self.tls_port)
        super().__init__("mosquitto", argv, env, self.lines.append, READY_PATTERN)

    def command(self, *args):
        self.capsys.readouterr()
        assert main([*args, "--dir", str(self.root)]) == 0
        return self.capsys.readouterr().out

    def enrol(self, kind, name, *flags):
        return json.loads(self.command("enrol", kind, name, "--json", *flags))["url"]

    @property
    def services_url(self):
        return f"mqtt://crashcall:{self.variables['BROKER_PASSWORD']}@127.0.0.1:{self.port}"

    def client(self, url, client_id="", persistent=False):
        return Client(Broker.at(url, self.ca_file), client_id, persistent)

    def accepts(self, url):
        with self.client(url) as client:
            return client.accepted


class Client:
    """One connection, never made again. Topics are given below the root."""

    def __init__(self, broker, client_id, persistent):
        self.heard, self.dropped = [], threading.Event()
        self._replies = queue.Queue()
        self._paho = paho = broker.client(client_id, persistent=persistent)
        paho._reconnect_on_failure = False
        paho.on_connect = lambda _c, _d, _f, reason, _p: self._replies.put(not reason.is_failure)
        paho.on_subscribe = lambda *_: self._replies.put(True)
        paho.on_disconnect = lambda *_: (self.dropped.set(), self._replies.put(False))
        paho.on_message = lambda _c, _d, m: self.heard.append(m.topic.removeprefix(ROOT))
        paho.connect(broker.host, broker.port)

    def __enter__(self):
        self._paho.loop_start()
        self.accepted = self._replies.get(timeout=PATIENCE_S)
        return self

    def __exit__(self, *_):
        self._paho.disconnect()
        self._paho.loop_stop()

    def subscribe(self, *filters):
        """Also a barrier: the broker answers after all that it sent before."""
        self._paho.subscribe([(f, 1) for f in filters])
        assert self._replies.get(timeout=PATIENCE_S)

    def publish(self, *topics, payload=b"{}"):
        sent = [self._paho.publish(ROOT + topic, payload, qos=1) for topic in topics]
        until(lambda: self.dropped.is_set() or sent[-1].is_published())

    def all_heard(self):
        self.subscribe("barrier")
        return set(self.heard)
