"""How an attempt at a send can end, and which of those each of Twilio's errors is."""

from dataclasses import dataclass
from typing import Literal

from crashcall_store.records.actions import Receipt

FailureKind = Literal[
    "unreachable",  # it did not get there: try again until the provider is back
    "unknown",  # it may have: ask, then try again
    "throttled",  # the whole channel must slow down
    "retry",  # refused, perhaps only this time: try a few times
    "call_instead",
    "permanent",
    "operator",  # the account or the settings are at fault
]


@dataclass(frozen=True)
class Accepted:
    provider_id: str | None = None
    delivered: bool = False


@dataclass(frozen=True)
class Failure:
    kind: FailureKind
    reason: str  # shown to the operator and logged, so it holds no address or secret


Outcome = Accepted | Failure


# Twilio's own messages quote whole numbers, so we keep none.
_CODES: dict[int, tuple[FailureKind, str]] = {
    20429: ("throttled", "too many requests"),
    22005: ("retry", "the call could not be placed"),
    30001: ("retry", "the queue overflowed"),
    30003: ("retry", "the handset is unreachable"),
    30008: ("retry", "not delivered"),
    30009: ("retry", "a segment was lost"),
    21610: ("call_instead", "the recipient has unsubscribed"),
    21614: ("call_instead", "not a mobile number"),
    21635: ("call_instead", "a landline"),
    30004: ("call_instead", "blocked"),
    30005: ("call_instead", "an unknown handset"),
    30006: ("call_instead", "a landline, or an unreachable carrier"),
    30007: ("call_instead", "filtered by the carrier"),
    21211: ("permanent", "not a valid number"),
    21214: ("permanent", "the number cannot be reached"),
    21216: ("permanent", "the call is blocked"),
    21612: ("permanent", "no route to the number"),
    10001: ("operator", "the account is not active"),
    20003: ("operator", "the credentials were refused"),
    21606: ("operator", "CRASHCALL_TWILIO_FROM cannot send texts"),
    21608: ("operator", "a trial account reaches only verified numbers"),
    30002: ("operator", "the account is suspended"),
}


def failure_of_response(status: int, code: int | None) -> Failure:
    if code in _CODES:
        kind, meaning = _CODES[code]
        return Failure(kind, f"{meaning} (Twilio error {code})")
    reason = f"HTTP {status}" + (f", Twilio error {code}" if code not in (None, status) else "")
    if status == 429:
        return Failure("throttled" if code in (None, status) else "unreachable", reason)
    if status in (401, 403):
        return Failure("operator", reason)
    return Failure("unknown" if status >= 500 else "retry", reason)


def failure_of_receipt(receipt: Receipt) -> Failure:
    code = receipt.error_code
    kind, meaning = _CODES.get(code or 0, ("retry", receipt.status))
    return Failure(kind, f"{meaning} (Twilio error {code})" if code else meaning)
