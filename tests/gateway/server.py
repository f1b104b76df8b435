import json
import zlib

from crashcall_schemas.codec import decode_frame
from crashcall_schemas.topics import COMMANDS, owner_of
from tests.support.listener import Listener


class Server(Listener):
    """The server's side of the unit's topics. It acks as the detector does, while `acking`."""

    def __init__(self, url):
        super().__init__(url, "vehicles/#")
        self.acking = True
        self.client.on_message = lambda _c, _d, message: self._hear(message.topic, message.payload)

    def frames(self):
        return [decode_frame(payload) for payload in self.raw("vehicles/+/frames")]

    def signals(self, **fields):
        return self.heard("vehicles/+/signals", **fields)

    def status(self):
        return (self.heard("vehicles/+/status") or [{}])[-1]

    def tell(self, vehicle_id, **command):
        self.client.publish(COMMANDS.of(vehicle_id), json.dumps(command), qos=1)

    def _hear(self, topic, payload):
        self.messages.append((topic, payload))
        ack = {"kind": "ack", "crc32": zlib.crc32(payload)}
        if self.acking and topic.endswith("/signals"):
            self.tell(owner_of(topic), **ack, id=json.loads(payload)["id"])
        if self.acking and topic.endswith("/frames") and (frame := decode_frame(payload)).ack:
            self.tell(owner_of(topic), **ack, boot=frame.boot, seq=frame.seq)
