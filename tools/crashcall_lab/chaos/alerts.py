"""What reached the provider, against what each crash must cause. No I/O."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from crashcall_lab.chaos.cast import ID_PATTERN, Victim

_UPDATE = "Update on "


class Alerts:
    """Nobody acknowledges, and a run ends before anyone is paged again, so each is due once.

    A second alert is a duplicate however it is worded. An update is one if it says nothing new.
    """

    def __init__(self) -> None:
        self._alerts: set[tuple[str, ...]] = set()
        self._updates: dict[tuple[str, ...], str] = {}  # the latest
        self.updates = 0
        self.duplicates: list[str] = []

    def add(self, messages: Iterable[Mapping[str, Any]]) -> None:
        for message in messages:
            text, to, kind = message["text"], message["to"], message["kind"]
            if (named := re.search(ID_PATTERN, text)) and not self._note(
                (named[0], to, kind), text
            ):
                self.duplicates.append(f"{named[0]} caused another {kind} to {to}: {text}")

    @property
    def total(self) -> int:
        return len(self._alerts) + len(self.duplicates)

    def missing(self, victim: Victim) -> list[str]:
        return [
            f"{kind} to the {role}"
            for role, phone in victim.phones.items()
            for kind in ("text", "call")
            if (victim.vehicle_id, phone, kind) not in self._alerts
        ]

    def _note(self, line: tuple[str, ...], text: str) -> bool:
        """Whether it is new."""
        if _UPDATE in text:
            new, self._updates[line] = self._updates.get(line) != text, text
            self.updates += new
        else:
            new = line not in self._alerts
            self._alerts.add(line)
        return new
