"""The benchmark's own processes: `python -m crashcall_lab.benchmarks.load.peers ROLE ARGS`."""

import http.client
import os
import sys
import time
from base64 import b64encode
from itertools import islice
from urllib.parse import urlencode, urlsplit

from crashcall_detector.intake import SUBSCRIPTIONS, TICK_S
from crashcall_detector.runners.garbage import Collector
from crashcall_detector.runners.inbox import Inbox
from crashcall_lab.benchmarks.load import traffic
from crashcall_lab.benchmarks.load.wire import Wire
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.settings import load_settings
from crashcall_schemas import topics
from crashcall_store.connection import connect_sync

MARKER = "marker"  # a vehicle whose short frames are answered, to tell how far the reader has got
MARKER_BYTES = 200
CREW = "+12025550110"
_HOPS = ("bare:1", "bare:2", "bare:3")


def acknowledge_only() -> None:
    """The throughput baseline, and the first hop of the latency baseline.

    It reads, acknowledges and collects garbage with the detector's own code.
    """
    settings = load_settings()
    store = connect_sync(settings.redis_url or "")
    inbox, garbage = Inbox(Broker.of(settings), "baseline", SUBSCRIPTIONS), Collector()
    while not inbox.subscribed:
        inbox.read(TICK_S)
    print("ready", flush=True)
    while True:
        messages = inbox.read(TICK_S)
        for topic, payload, _, _ in messages:
            if len(payload) >= MARKER_BYTES:
                continue
            if (vehicle_id := topics.owner_of(topic)) == MARKER:
                inbox.publish([(topics.COMMANDS.of(MARKER), "")])
            else:
                store.xadd(_HOPS[0], {"vehicle": vehicle_id})
        inbox.acknowledge(messages)
        garbage.after(len(messages))


def relay(hop: str) -> None:
    """A later hop of the latency baseline. The last one posts to the provider."""
    settings, index = load_settings(), int(hop)
    store = connect_sync(settings.redis_url or "")
    provider = http.client.HTTPConnection(urlsplit(settings.twilio_base_url or "").netloc)
    account = f"{settings.twilio_account_sid}:{os.environ['TWILIO_AUTH_TOKEN']}"
    headers = {
        "Authorization": f"Basic {b64encode(account.encode()).decode()}",
        "Content-Type": "application/x-www-form-urlencoded",
    }
    print("ready", flush=True)
    last = "0"
    while True:
        for _, entries in store.xread({_HOPS[index]: last}, block=1000):
            last = entries[-1][0]
            for _, fields in entries:
                if index + 1 < len(_HOPS):
                    store.xadd(_HOPS[index + 1], fields)
                    continue
                form = {"To": CREW, "From": settings.twilio_from, "Body": fields[b"vehicle"]}
                path = f"/2010-04-01/Accounts/{settings.twilio_account_sid}/Messages.json"
                provider.request("POST", path, urlencode(form), headers)
                provider.getresponse().read()


def steady_load(kind: str, frames_a_second: str) -> None:
    """Until it is stopped. A fleet of this many vehicles, or a flood at this rate."""
    rate = int(frames_a_second)
    frames = {
        "fleet": lambda: traffic.quiet_frames(rate, "load"),
        "heavy": traffic.heavy_frames,
        "malformed": traffic.malformed_frames,
    }[kind]()
    wire = Wire(urlsplit(load_settings().broker_url).port or 0, f"load-{kind}")
    wire.publish(islice(frames, 1))
    print("ready", flush=True)
    started_s, sent = time.monotonic(), 0
    while True:
        due = int((time.monotonic() - started_s) * rate)
        wire.publish(islice(frames, due - sent))
        sent = due
        time.sleep(0.002)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
