"""What goes wrong. Each fault is under way while some vehicles crash, and is then put right."""

import os
import signal
import time
from collections.abc import Callable
from functools import partial

from crashcall_lab.chaos.cast import Victim
from crashcall_lab.chaos.rig import PATIENCE_S, Rig, wait_until

Fault = Callable[[Rig, list[Victim]], None]

_PAST_SESSION_S = 7.0  # Kafka gives up on a worker after 6 s
_FAILING: dict[str, object] = {"kind": "error", "status": 503}
_NO_RECEIPTS: dict[str, object] = {"kind": "no_callback"}


def _strike(rig: Rig, victims: list[Victim], blow: Callable[[], object], kind: str = "") -> None:
    """Half of the crashes are on their way through when it comes, and the rest follow it."""
    half = len(victims) // 2
    _crash(rig, victims[:half], kind)
    time.sleep(rig.rng.uniform(0, 0.4))
    blow()
    _crash(rig, victims[half:], kind)


def _crash(rig: Rig, victims: list[Victim], kind: str = "") -> None:
    for victim in victims:
        rig.fleet.crash(victim, kind)


def _hold(rig: Rig, victims: list[Victim], for_s: float) -> None:
    """For a fault that no crash can get past. If all did, the run would prove nothing."""
    time.sleep(for_s)
    rig.harmless += bool(victims) and not rig.fleet.driving


def _kill(name: str, rig: Rig, victims: list[Victim]) -> None:
    _strike(rig, victims, rig[name].kill, "tracker" if name == "ingress" else "")
    rig.pause()
    rig.restart(name)


def _fail_provider(rig: Rig, victims: list[Victim], *faults: dict[str, object]) -> None:
    rig.set_provider(*faults)
    _crash(rig, victims)
    rig.harmless += bool(victims) and not wait_until(rig.provider_has_struck)
    rig.pause()


def _provider(fault: dict[str, object], rig: Rig, victims: list[Victim]) -> None:
    """Without receipts, only asking can tell the notifier what got through."""
    _fail_provider(rig, victims, _NO_RECEIPTS, fault)
    rig.set_provider()


def _notifier_dies_sending(rig: Rig, victims: list[Victim]) -> None:
    """The provider has taken messages, and nobody knows: the worst case for duplicates."""
    _fail_provider(rig, victims, _NO_RECEIPTS, {"kind": "hang_after"})
    rig["notifier"].kill()
    rig.set_provider()
    rig.restart("notifier")


def _cut_links(rig: Rig, victims: list[Victim]) -> None:
    def cut() -> None:
        rig.mqtt_link.cut()
        rig.tracker_link.cut()

    _strike(rig, victims, cut)
    _hold(rig, victims, rig.rng.uniform(0.3, 1.5))
    rig.mqtt_link.mend()
    rig.tracker_link.mend()


def broker_dies_holding_frames(rig: Rig, victims: list[Victim], kind: str = "") -> None:
    """Only the units can still have them."""
    rig["detector"].kill()
    _crash(rig, victims, kind)
    rig.wait_for_units(PATIENCE_S if kind == "trusting" else 2)
    rig["broker"].kill()
    rig.restart("broker", "detector")


def store_dies_holding_alerts(rig: Rig, victims: list[Victim]) -> None:
    """The units have let go, so only the store's log can still have them."""
    rig.set_provider(_FAILING)
    _crash(rig, victims)
    rig.wait_for_units()
    rig["notifier"].kill()
    rig["store"].kill()
    rig.set_provider()
    rig.restart("store", "notifier")


def _fill_store(rig: Rig, victims: list[Victim]) -> None:
    """It answers reads, and refuses whatever would take memory."""
    _strike(rig, victims, lambda: rig.store.config_set("maxmemory", 1))
    _hold(rig, victims, rig.rng.uniform(1.5, 3))
    rig.store.config_set("maxmemory", 0)


def switch_to_mosquitto(rig: Rig, victims: list[Victim]) -> None:
    mosquitto = rig.prepare_mosquitto()
    _strike(rig, victims, rig["broker"].kill)
    rig.system.supervisor.start(mosquitto)


def enrol_between_restarts(rig: Rig, victims: list[Victim]) -> None:
    """The detector is away and these units never resend, so only its session has their crashes."""
    _drain(rig)
    rig["detector"].kill()
    half = len(victims) // 2
    for newcomers in (victims[:half], victims[half:]):
        rig["mosquitto"].stop(grace_s=60)
        rig.restart("mosquitto")
        for victim, broker in zip(newcomers, rig.enrol(newcomers), strict=True):
            rig.fleet.crash(victim, "trusting", broker)
        rig.wait_for_units()
    rig.harmless += bool(rig.fleet.driving)  # the new accounts did not work
    rig.restart("detector")
    _drain(rig)


def _drain(rig: Rig) -> None:
    rig.fleet.send_marker()
    rig.wait_for_units()


def _switch_to_kafka(rig: Rig, victims: list[Victim]) -> None:
    rig.start_kafka()
    _strike(rig, victims, rig["detector"].stop)
    system = rig.system
    system.supervisor.start(system.child("bridge"), system.child("detector", name="worker"))


def _freeze_kafka(rig: Rig, victims: list[Victim]) -> None:
    try:
        _strike(rig, victims, lambda: os.kill(rig["tansu"].pid, signal.SIGSTOP))
        _hold(rig, victims, _PAST_SESSION_S)
    finally:
        os.kill(rig["tansu"].pid, signal.SIGCONT)


def _cut_off_kafka(rig: Rig, victims: list[Victim]) -> None:
    _strike(rig, victims, rig.kafka_link.cut)
    _hold(rig, victims, _PAST_SESSION_S)
    rig.kafka_link.mend()


def _kills(*names: str) -> dict[str, Fault]:
    return {f"kill -9 {name}": partial(_kill, name) for name in names}


# A system goes through these three stages in order. The later two begin with their switch.
EMBEDDED: dict[str, Fault] = {
    **_kills("ingress", "detector", "locator", "notifier", "console", "broker", "store"),
    "provider fails": partial(_provider, _FAILING),
    "provider limits its rate": partial(_provider, {"kind": "rate_limit", "per_s": 2}),
    "provider loses its replies": partial(_provider, {"kind": "lose_reply"}),
    "provider hangs": partial(_provider, {"kind": "hang", "times": 3}),
    "notifier dies sending": _notifier_dies_sending,
    "links cut": _cut_links,
    "broker dies holding frames": broker_dies_holding_frames,
    "store dies holding alerts": store_dies_holding_alerts,
    "store is full": _fill_store,
}
MOSQUITTO: dict[str, Fault] = {
    "switch to Mosquitto": switch_to_mosquitto,
    "enrolments between Mosquitto's restarts": enrol_between_restarts,
    **_kills("mosquitto"),
}
KAFKA: dict[str, Fault] = {
    "switch to Kafka": _switch_to_kafka,
    "Kafka is frozen": _freeze_kafka,
    "Kafka is cut off": _cut_off_kafka,
    "store is full under Faust": _fill_store,
    **_kills("bridge", "worker"),
}
