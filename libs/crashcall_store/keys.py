"""The Redis keys that several services share. docs/storage.md describes each."""

import hashlib

PREFIX = "crashcall:"

FORMAT = PREFIX + "format"
CLOCK = PREFIX + "clock"
CLOCK_STEPS = PREFIX + "clock:steps"
EVENTS = PREFIX + "events"
ACTIONS = PREFIX + "actions"
OUTBOX = PREFIX + "outbox"
DETECTOR_LEASE = PREFIX + "detector:lease"
OUTBOX_LEASE = PREFIX + "outbox:lease"
CRASHES = PREFIX + "crashes"
OPEN_CRASHES = PREFIX + "crashes:open"
VEHICLES = PREFIX + "vehicles"
CONTACTS = PREFIX + "contacts"
RESPONDERS = PREFIX + "responders"
REGISTRY_REVISION = PREFIX + "registry:revision"
SIGHTINGS = PREFIX + "sightings"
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
