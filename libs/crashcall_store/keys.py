"""The Redis keys that several services share. Each service names its own beside their use."""

import hashlib

PREFIX = "crashcall:"

FORMAT = PREFIX + "format"  # the version of what is stored
CLOCK = PREFIX + "clock"  # each machine's steady time
CLOCK_STEPS = PREFIX + "clock:steps"  # the latest settings of the clock
EVENTS = PREFIX + "events"  # a stream of every change to a crash
ACTIONS = PREFIX + "actions"  # a stream of cancels, answers, receipts and console buttons
OUTBOX = PREFIX + "outbox"  # what waits for MQTT
DETECTOR_LEASE = PREFIX + "detector:lease"  # which direct detector is working
OUTBOX_LEASE = PREFIX + "outbox:lease"  # which service is publishing the outbox
CRASHES = PREFIX + "crashes"  # crash ids, by time
OPEN_CRASHES = PREFIX + "crashes:open"
VEHICLES = PREFIX + "vehicles"
CONTACTS = PREFIX + "contacts"
RESPONDERS = PREFIX + "responders"
REGISTRY_REVISION = PREFIX + "registry:revision"  # a count of its changes
SIGHTINGS = PREFIX + "sightings"  # each vehicle's last fix
UNIT_STATUS = PREFIX + "unit-status"
AT_SPEED = PREFIX + "detector:at-speed"  # vehicle id, by the steady time at which it is missed
VANISHED = PREFIX + "detector:vanished"  # those that were, by the same time
ERASED = PREFIX + "erased"  # crash ids, and digests of vehicle ids, by time
ERASURES = PREFIX + "erased:count"
REJECTIONS = PREFIX + "rejections"
COUNTS = PREFIX + "counts"
HEARTBEATS = PREFIX + "heartbeats"
DEMO_CRASHES = PREFIX + "demo:crash"  # vehicle ids, which the console pushes and the demo pops


def digest(*parts: object) -> str:
    """Stands for what must be recognised later, and may not be kept."""
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]


def alive(service: str, host: str) -> str:
    """Exists while this host's copy of the service is reporting."""
    return f"{PREFIX}alive:{service}:{host}"


def crash(crash_id: str) -> str:
    return f"{PREFIX}crash:{crash_id}"


def crash_part(crash_id: str, part: str) -> str:
    """Data that belongs to one crash and is erased with it."""
    return f"{PREFIX}crash:{crash_id}:{part}"


def vehicle_part(vehicle_id: str, part: str) -> str:
    """Data that belongs to one vehicle and is erased with it."""
    return f"{PREFIX}vehicle:{vehicle_id}/{part}"


def crashes_of(vehicle_id: str) -> str:
    return vehicle_part(vehicle_id, "crashes")


def window(crash_id: str) -> str:
    """A list of the frames around a crash, as they arrived."""
    return crash_part(crash_id, "window")
