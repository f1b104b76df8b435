"""Run by the bare install's Python: its gateway must come online at a real Mosquitto."""

import json
import os
import queue
import shutil
import tempfile
from pathlib import Path

from crashcall_runtime.mqtt import Broker
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_runtime.processes.supervisor import Supervisor
from crashcall_runtime.processes.system import isolated
from crashcall_schemas import topics

with tempfile.TemporaryDirectory() as folder, Supervisor(print) as supervisor:
    env = isolated(os.environ, folder)
    broker = Broker("127.0.0.1", int(env["CRASHCALL_MQTT_PORT"]))
    config = Path(folder, "mosquitto.conf")
    config.write_text(f"listener {broker.port} {broker.host}\nallow_anonymous true\n")
    mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    supervisor.start(Child("broker", [mosquitto, "-c", str(config)], ready_pattern=" running$"))
    supervisor.start(Child("gateway", crashcall("gateway", "--vehicle-id", "bare"), env, print))

    statuses = queue.SimpleQueue()
    client = broker.client("check")
    client.on_connect = lambda client, *_: client.subscribe(topics.STATUS.of("bare"))
    client.on_message = lambda _client, _data, message: statuses.put(message.payload)
    client.connect(broker.host, broker.port)
    client.loop_start()
    assert json.loads(statuses.get(timeout=60))["online"]
    print("the bare install's gateway is online")
