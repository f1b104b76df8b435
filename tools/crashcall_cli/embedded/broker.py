"""The embedded MQTT broker's own process: `python -m crashcall_cli.embedded.broker CONFIG PORT`."""

import logging
import os
import socket
import sys
import threading
import time

from iotcore import IotCoreBroker


def _announce_when_listening(port: int) -> None:
    for _ in range(1500):
        try:
            socket.create_connection(("127.0.0.1", port)).close()
        except OSError:
            time.sleep(0.02)
        else:
            return print("ready: broker", flush=True)
    print(f"could not listen on port {port}", flush=True)
    os._exit(1)


if __name__ == "__main__":
    # rumqttd reports every routed packet as an error.
    logging.disable(logging.CRITICAL)
    broker = IotCoreBroker(config_path=sys.argv[1])
    try:
        broker.check_ports()
    except OSError as error:
        sys.exit(str(error))
    threading.Thread(target=_announce_when_listening, args=(int(sys.argv[2]),)).start()
    broker.run_forever()
