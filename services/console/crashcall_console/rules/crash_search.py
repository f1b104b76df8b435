"""Finding crashes by plate, driver or place, whatever the case and spacing."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from crashcall_store.records.folding import folded

_SHORTEST_WORD = 3  # shorter ones are pieces of a plate, and apart they match nearly anything


class Entry(NamedTuple):
    """What history needs of a crash. Entries sort as the store's index of crashes does."""

    time_s: float
    crash_id: str
    vehicle_id: str
    words: str  # as `searchable` gives them
    is_open: bool
    needed_help: bool
    to_acceptance_s: float | None
    to_arrival_s: float | None


def searchable(*texts: str | None) -> str:
    return "\n".join(folded(text) for text in texts if text)


def matching(entries: Sequence[Entry], vehicles: Mapping[str, str], query: str) -> Sequence[Entry]:
    """Those that hold the whole query or, if none does, each of its words.

    `vehicles` has the searchable words of each one that is registered.
    """
    words = [word for word in map(folded, query.split()) if word]
    found = _holding(entries, vehicles, "".join(words))
    if found or len(words) < 2 or min(map(len, words)) < _SHORTEST_WORD:
        return found
    for word in dict.fromkeys(words):
        entries = _holding(entries, vehicles, word)
    return entries


def _holding(entries: Iterable[Entry], vehicles: Mapping[str, str], text: str) -> list[Entry]:
    vehicle_ids = {vehicle_id for vehicle_id, words in vehicles.items() if text in words}
    return [entry for entry in entries if text in entry.words or entry.vehicle_id in vehicle_ids]
