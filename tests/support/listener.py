import json
import secrets
import threading

from paho.mqtt.client import topic_matches_sub

from crashcall_runtime.mqtt import Broker
from crashcall_schemas.topics import ROOT
from tests.support.waiting import PATIENCE_S, until


class Listener:
    """A plain paho client that keeps everything it hears. Topics are given below the root."""

    def __init__(self, url, topic_filter="#"):
        self.messages = []
        self.subscribed = threading.Event()
        broker = Broker.at(url)
        self.client = broker.client(f"test-{secrets.token_hex(4)}")
        self.client.on_connect = lambda client, *_: client.subscribe(ROOT + topic_filter, qos=1)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_disconnect = lambda *_: self.subscribed.clear()
        self.client.on_message = lambda _c, _d, m: self.messages.append((m.topic, m.payload))
        self.client.connect(broker.host, broker.port)

    def __enter__(self):
        self.client.loop_start()
        assert self.subscribed.wait(PATIENCE_S)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(ROOT + topic, payload, qos=1, retain=retain).wait_for_publish(
            PATIENCE_S
        )

    def raw(self, topic_filter):
        return [p for t, p in list(self.messages) if topic_matches_sub(ROOT + topic_filter, t)]

    def heard(self, topic_filter, **fields):
        """The JSON messages so far that have these field values."""
        messages = map(json.loads, self.raw(topic_filter))
        return [m for m in messages if all(m.get(k) == v for k, v in fields.items())]

    def wait_for(self, topic_filter, **fields):
        return until(lambda: self.heard(topic_filter, **fields))[0]
