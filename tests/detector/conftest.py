import json
import time

import pytest

from crashcall_detection.findings import Profile
from crashcall_detector.intake import Intake
from crashcall_schemas.topics import ROOT
from crashcall_store import keys
from crashcall_store.crashes import Change, parse_crash


class Bench:
    """An Intake on a real store, with a clock that the test moves."""

    def __init__(self, store):
        self.store = store
        self.now_s = time.time()
        self.replies = []
        self.restart()

    def restart(self):
        """As after kill -9: nothing is left but the store."""
        self.intake = Intake(self.store, Profile.of)

    def send(self, *messages, kind="frames", vehicle_id="car-1"):
        for message in messages:
            payload = json.dumps(message).encode() if isinstance(message, dict) else message
            self.intake.handle(f"{ROOT}vehicles/{vehicle_id}/{kind}", payload, self.now_s)
            self.replies += self.intake.commit(self.now_s)

    def wait(self, seconds):
        self.now_s += seconds
        self.intake.tick(self.now_s)

    def said(self, topic):
        return [json.loads(payload) for to, payload in self.replies if to == ROOT + topic]

    @property
    def changes(self):
        return [Change.parse(fields) for _, fields in self.store.xrange(keys.EVENTS)]

    @property
    def crashes(self):
        ids = self.store.zrange(keys.CRASHES, 0, -1)
        return [parse_crash(self.store.get(keys.crash(i.decode()))) for i in ids]


@pytest.fixture
def bench(sync_store):
    return Bench(sync_store)
