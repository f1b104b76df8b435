"""How many messages one sender may have handled."""

from collections.abc import Hashable

MESSAGES_A_SECOND = 20
BURST = 200


class Rates:
    def __init__(self) -> None:
        self._paid_until_s: dict[Hashable, float] = {}

    def admit(self, sender: Hashable, now_s: float) -> bool:
        paid_until_s = max(self._paid_until_s.get(sender, now_s), now_s) + 1 / MESSAGES_A_SECOND
        if paid_until_s > now_s + (BURST + 0.5) / MESSAGES_A_SECOND:
            return False
        self._paid_until_s[sender] = paid_until_s
        return True

    def forget_the_quiet(self, now_s: float) -> None:
        self._paid_until_s = {k: s for k, s in self._paid_until_s.items() if s > now_s}
