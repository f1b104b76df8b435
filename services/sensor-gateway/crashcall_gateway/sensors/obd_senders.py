"""Which of a vehicle's control units to believe, when several answer. No I/O."""

from crashcall_gateway.sensors.obd_replies import NAMELESS, Reply
from crashcall_gateway.sensors.obd_values import SPEED, answers_to, uds_codes, value_of
from crashcall_gateway.settings import AirbagSettings

_UNKNOWN_KMH = 255


class Senders:
    """Sorts the answers to one request by their sender."""

    def __init__(self, request: str, only: str | None = None) -> None:
        # Without headers, all that shows is that one of the usual answers is missing.
        self.in_doubt: set[str] = set()
        self._request = request
        self._only = only  # a clone may ignore the filter that it was given
        self._most_nameless = 0

    def answers(self, reply: Reply) -> dict[str, list[bytes]]:
        found = {
            sender: answers
            for sender, messages in reply.messages.items()
            if (not self._only or sender in (self._only, NAMELESS))
            and (answers := answers_to(self._request, messages))
        }
        nameless = len(found.get(NAMELESS, []))
        self._most_nameless = max(self._most_nameless, nameless)
        self.in_doubt = {NAMELESS} if nameless < self._most_nameless else set()
        return found


class Speedometer:
    """A control unit that does not know the speed may always say 0. Once the vehicle has moved,
    only those that saw it move can say that it has stopped."""

    def __init__(self) -> None:
        self._senders = Senders(SPEED.request)
        self._have_moved: set[str] = set()

    def speed_kmh(self, reply: Reply) -> float | None:
        speeds_kmh = {
            sender: speed_kmh
            for sender, answers in self._senders.answers(reply).items()
            if (speed_kmh := value_of(SPEED, answers)) is not None
            and speed_kmh != _UNKNOWN_KMH
            and (speed_kmh or sender not in self._senders.in_doubt)
        }
        self._have_moved |= {sender for sender, speed_kmh in speeds_kmh.items() if speed_kmh}
        believed = self._have_moved & speeds_kmh.keys() if self._have_moved else speeds_kmh
        return max((speeds_kmh[sender] for sender in believed), default=None)


class Airbag:
    """It has fired when a control unit says so that earlier said it had not."""

    def __init__(self, settings: AirbagSettings) -> None:
        self.settings = settings
        self._senders = Senders(settings.request, settings.reply_header)
        self._seen_unfired: set[str] = set()

    def read(self, reply: Reply) -> tuple[bool | None, str | None]:
        """Whether it has fired, or why that is unknown."""
        said = {
            sender: fired
            for sender, answers in self._senders.answers(reply).items()
            if (fired := is_fired(self.settings, answers)) is not None
        }
        unfired = {sender for sender, fired in said.items() if not fired}
        self._seen_unfired |= unfired - self._senders.in_doubt
        if believed := self._seen_unfired & said.keys():
            return any(said[sender] for sender in believed), None
        if said:
            return None, "the airbag has read as fired from the start, and is ignored"
        return None, "the airbag unit does not answer"


def is_fired(airbag: AirbagSettings, answers: list[bytes]) -> bool | None:
    if airbag.byte is None:
        fired = [bool(uds_codes(each) & set(airbag.codes)) for each in answers]
    else:
        fired = [bool(each[airbag.byte] & airbag.mask) for each in answers if each[airbag.byte :]]
    return any(fired) if fired else None
