import json
import time

import pytest

from crashcall_detection.findings import Profile
from crashcall_detector.intake import Intake
from crashcall_schemas.topics import ROOT
from crashcall_store import keys
from crashcall_store.crashes import Change, parse_crash, queue_change
from crashcall_store.records.actions import Action
from crashcall_store.records.moment import Moment
from crashcall_store.records.positions import Sighting
from tests.support.frames import iso


class Bench:
    """An Intake on a real store, with a clock that the test moves."""

    def __init__(self, store):
        self.store = store
        self.now_s, self.stepped_s = time.time(), 0.0
        self.replies = []
        self.restart()

    @property
    def now(self):
        return Moment(self.now_s, self.stepped_s)

    def restart(self):
        """As after kill -9: nothing is left but the store."""
        self.intake = Intake(self.store, Profile.of)

    def send(self, *messages, kind="frames", vehicle_id="car-1"):
        for message in messages:
            payload = json.dumps(message).encode() if isinstance(message, dict) else message
            batch = [(f"{ROOT}vehicles/{vehicle_id}/{kind}", payload)]
            for left in self.intake.skim(batch, (), self.now):
                self.intake.handle(*left, self.now)
            self.replies += self.intake.commit(self.now)

    def stream(self, *frames, vehicle_id="car-1"):
        """A frame a second, as a live unit sends them."""
        for frame in frames:
            self.now_s += 1
            self.send(frame, vehicle_id=vehicle_id)
            self.wait(0)

    def press(self, kind, signal_id="1", at_s=None, **fields):
        time = iso(self.now_s if at_s is None else at_s)
        self.send({"id": signal_id, "time": time, "kind": kind} | fields, kind="signals")

    def step_clock(self, by_s):
        self.now_s += by_s
        self.stepped_s += by_s

    def set_status(self, crash, status):
        queue_change(self.store, "updated", "notifier", crash.model_copy(update={"status": status}))

    def wait(self, seconds):
        self.now_s += seconds
        self.intake.tick(self.now)

    def said(self, topic):
        return [json.loads(payload) for to, payload in self.replies if to == ROOT + topic]

    @property
    def changes(self):
        return [Change.parse(fields) for _, fields in self.store.xrange(keys.EVENTS)]

    @property
    def actions(self):
        return [
            Action.model_validate_json(f[b"action"]) for _, f in self.store.xrange(keys.ACTIONS)
        ]

    @property
    def sighting(self):
        stored = self.store.hget(keys.SIGHTINGS, "car-1")
        return stored and Sighting.model_validate_json(stored)

    @property
    def crashes(self):
        ids = self.store.zrange(keys.CRASHES, 0, -1)
        return [parse_crash(self.store.get(keys.crash(i.decode()))) for i in ids]


@pytest.fixture
def bench(sync_store):
    sync_store.config_set("appendfsync", "no")
    return Bench(sync_store)
