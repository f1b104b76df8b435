"""The ways in which the sandbox can be told to misbehave."""

from collections import Counter
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

FaultKind = Literal[
    "error",  # refuses with `status` and `code`
    "hang",  # takes nothing, and never answers
    "hang_after",  # takes the message, and never answers
    "lose_reply",  # takes the message, then answers with `status`
    "rate_limit",  # takes `per_s` a second, and answers 429 to the rest
    "undelivered",  # takes it, then reports `code`; a call is not answered
    "out_of_order",  # calls back last status first, and each twice
    "no_callback",
    "voicemail",  # a call is picked up at once, and no key is pressed
    "last_status",  # calls back only with the last status
    "bad_account",  # refuses the credentials, for sends and for reading the account
    "bad_callback",  # refuses a send that asks for callbacks, as for a URL that is not public
    "no_listing",  # cannot say what it has taken
]


class Fault(BaseModel):
    model_config = ConfigDict(extra="forbid")

    kind: FaultKind
    to: str | None = None
    only: Literal["text", "call"] | None = None
    times: int | None = Field(None, ge=1)
    status: int = Field(500, ge=400, le=599)
    code: int | None = None
    per_s: float = Field(1, ge=0)


class Faults:
    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._struck: Counter[int] = Counter()  # by a fault's place in the list
        self._last_taken_s: dict[str, float] = {}

    def add(self, fault: Fault) -> None:
        self._faults.append(fault)

    def clear(self) -> None:
        self._faults.clear()
        self._struck.clear()

    def summary(self) -> list[dict[str, object]]:
        return [dict(f, struck=self._struck[place]) for place, f in enumerate(self._faults)]

    def strike(self, kind: FaultKind, what: str, to: str) -> Fault | None:
        """The first fault of this kind that applies, with one of its `times` used up."""
        for place, fault in enumerate(self._faults):
            applies = fault.kind == kind and fault.to in (None, to) and fault.only in (None, what)
            if applies and self._struck[place] != fault.times:
                self._struck[place] += 1
                return fault
        return None

    def over_the_limit(self, what: str, to: str, now_s: float) -> bool:
        if limit := self.strike("rate_limit", what, to):
            if (now_s - self._last_taken_s.get(what, 0)) * limit.per_s < 1:
                return True
            self._last_taken_s[what] = now_s
        return False
