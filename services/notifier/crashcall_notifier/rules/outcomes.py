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
    "callback",  # our callback URL is refused: send it again without
    "operator",  # the settings are at fault
    "account",  # so is the account, for any recipient: health fails
]


@dataclass(frozen=True)
class Accepted:
    provider_id: str | None = None
    delivered: bool = False


@dataclass(frozen=True)
class Failure:
    kind: FailureKind
    reason: str  # shown to the operator and logged, so it holds no address or secret
    wait_s: float = 0  # at least, before another attempt


Outcome = Accepted | Failure


_PUBLIC = "set CRASHCALL_PUBLIC_URL to an address that Twilio can reach"
_COUNTRY = "enable the recipient's country in Twilio's geographic permissions"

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
    11100: ("callback", f"a callback URL is not valid: {_PUBLIC}"),
    21205: ("callback", f"a callback URL is not valid: {_PUBLIC}"),
    21609: ("callback", f"the callback URL is not public: {_PUBLIC}"),
    21215: ("operator", f"calls to this country are off: {_COUNTRY}"),
    21408: ("operator", f"texts to this country are off: {_COUNTRY}"),
    21219: ("operator", "a trial account calls only verified numbers: upgrade the account"),
    21608: ("operator", "a trial account reaches only verified numbers: upgrade the account"),
    0: ("account", "the request was refused, as a trial account's calls are: upgrade the account"),
    10001: ("account", "the account is not active: check its billing in Twilio"),
    20003: ("account", "the credentials were refused: check the account SID, token and balance"),
    21210: ("account", "CRASHCALL_TWILIO_FROM cannot place calls: use a number of this account"),
    21606: ("account", "CRASHCALL_TWILIO_FROM cannot send texts: use a number of this account"),
    30002: ("account", "the account is suspended: contact Twilio"),
    30032: ("account", "the toll-free sender is not verified: verify it in Twilio"),
    30034: ("account", "the sender is not registered for US texts: register it for A2P 10DLC"),
    572006: ("account", "a trial account may not send its own text: upgrade the account"),
}


def failure_of_response(status: int, code: int | None) -> Failure:
    if code in _CODES and (code or status == 400):
        kind, meaning = _CODES[code]
        return Failure(kind, f"{meaning} (Twilio error {code})")
    reason = f"HTTP {status}" + (f", Twilio error {code}" if code and code != status else "")
    if status == 429:
        return Failure("throttled" if code in (None, status) else "unreachable", reason)
    if status in (401, 403):
        return Failure("account", f"the account was refused: check its credentials ({reason})")
    return Failure("unknown" if status >= 500 else "retry", reason)


def failure_of_receipt(receipt: Receipt) -> Failure:
    code = receipt.error_code
    kind, meaning = _CODES[code] if code and code in _CODES else ("retry", receipt.status)
    return Failure(kind, f"{meaning} (Twilio error {code})" if code else meaning)
