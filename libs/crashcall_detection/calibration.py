"""What a detector has learned about how its unit is mounted."""

import json
from dataclasses import asdict, dataclass
from typing import Self

Vector = tuple[float, float, float]


@dataclass(frozen=True, slots=True)
class Calibration:
    gravity: Vector | None = None  # what the unit reads at rest, in g
    forward: Vector | None = None

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        fields = json.loads(text)
        return cls(**{name: tuple(value) for name, value in fields.items() if value})
