"""Whom the modem has told what, about one alarm. No I/O, and no clock."""

from pydantic import BaseModel

from crashcall_schemas.block import Fix


class Told(BaseModel):
    """The gist of a text that has, or may have, arrived."""

    what: str
    fix: Fix | None
    updates: int = 0


class Contacted(BaseModel):
    texted: list[str] = []
    stood_down: list[str] = []
    told: dict[str, Told] = {}
    unconfirmed: dict[str, int] = {}  # copies that the network neither took nor refused, by job
    calls: dict[str, int] = {}
    answered_by: str | None = None

    def reached(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [*self.texted, self.answered_by])))

    def call_afresh(self) -> None:
        self.unconfirmed, self.calls, self.answered_by = {}, {}, None
