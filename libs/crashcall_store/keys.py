"""The Redis keys that several services share. docs/storage.md describes each."""

PREFIX = "crashcall:"

FORMAT = PREFIX + "format"
CLOCK = PREFIX + "clock"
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
REJECTIONS = PREFIX + "rejections"
COUNTS = PREFIX + "counts"
HEARTBEATS = PREFIX + "heartbeats"
DEMO_CRASHES = PREFIX + "demo:crash"  # vehicle ids, which the console pushes and the demo pops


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
