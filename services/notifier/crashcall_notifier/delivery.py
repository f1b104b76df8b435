"""The fate of one send: what each outcome and each receipt does to it. No I/O."""

from crashcall_notifier import audience
from crashcall_notifier.case import Case
from crashcall_notifier.channels import Accepted, Failure, Outcome
from crashcall_notifier.channels.twilio_codes import failure_of_receipt
from crashcall_runtime.actions import Action, Receipt
from crashcall_runtime.incidents import Send, SendState
from crashcall_schemas.base import utc

LEASE_S = 8.0  # a notifier silent for this long has died, and its sends are anyone's
MAX_BACKOFF_S = 5.0  # short, so that sends resume soon after a provider returns
MAX_REFUSALS = 5
OUTAGE_S = 120.0  # a text stuck for this long is also tried as a call
_ALERT_AFTER_ATTEMPTS = 4

_RECEIPTS: dict[str, SendState] = {
    "queued": "sent", "accepted": "sent", "sending": "sent", "sent": "sent",
    "initiated": "sent", "ringing": "sent",
    "delivered": "delivered", "read": "delivered",
    "in-progress": "delivered", "completed": "delivered",
    "busy": "unanswered", "no-answer": "unanswered",
    "failed": "failed", "undelivered": "failed", "canceled": "failed",
}  # fmt: skip


def begin(case: Case, send: Send) -> bool:
    """Takes the send for an attempt, if it is due and still wanted."""
    if send.state not in ("pending", "sending") or send.due_s > case.now_s:
        return False
    if send.state == "sending":  # its sender died
        _doubt(send)
    if not audience.wanted(case, send):
        _move(case, send, "withdrawn")
        return False
    if _would_overtake(case, send):
        _move(case, send, "pending", due_s=case.now_s + 0.5)
        return False
    send.attempts += 1
    _move(case, send, "sending", due_s=case.now_s + LEASE_S)
    return True


def finish(case: Case, send: Send, attempt: int, outcome: Outcome, jitter: float) -> None:
    """`jitter` is from 0 to 1."""
    if attempt <= send.settled_attempts:  # a receipt was quicker
        return
    if isinstance(outcome, Accepted):
        send.provider_id = outcome.provider_id
        _advance(case, send, "delivered" if outcome.delivered else "sent")
    elif send.state == "sending" and send.attempts == attempt:
        _fail(case, send, outcome, jitter)


def on_receipt(case: Case, send: Send, receipt: Receipt, jitter: float) -> None:
    """Receipts come late, twice and out of order. None moves a send backwards."""
    state = _RECEIPTS.get(receipt.status)
    if state is None or receipt.attempt <= send.settled_attempts or send.state == "delivered":
        return
    send.provider_id = receipt.provider_id or send.provider_id
    if state != "sent":
        send.settled_attempts = receipt.attempt
    if state in ("sent", "delivered"):
        _advance(case, send, state)
    elif send.state == "sending" and send.attempts > receipt.attempt:
        return  # a later attempt is under way
    elif state == "failed" or send.stands_in_for:
        _fail(case, send, failure_of_receipt(receipt), jitter)
    else:
        send.error = receipt.status
        _move(case, send, "unanswered")
        _review_soon(case, send)


def retry(case: Case, action: Action) -> None:
    failed = [s for s in case.sends if s.state == "failed" and action.send_id in (None, s.send_id)]
    for send in failed:
        send.refusals, send.trying_since_s = 0, case.now_s
        _move(case, send, "pending", due_s=case.now_s)
    case.note("retried", f"Failed sends tried again: {len(failed)}", action.by)


def withdraw_unwanted(case: Case) -> None:
    for send in case.sends:
        if send.state == "pending" and not audience.wanted(case, send):
            _move(case, send, "withdrawn")


def _advance(case: Case, send: Send, state: SendState) -> None:
    if send.state not in (state, "delivered"):
        send.error = None
        _move(case, send, state)
    if send.purpose in ("page", "alert", "minor", "test", "held"):
        case.incident.reached = True


def _fail(case: Case, send: Send, failure: Failure, jitter: float) -> None:
    send.error = failure.reason
    if failure.kind == "unknown":
        _doubt(send)
    send.refusals += failure.kind == "retry"
    trying_s = case.now_s - send.trying_since_s
    hopeless = send.refusals >= MAX_REFUSALS or trying_s >= case.policy.give_up_after_s
    if hopeless or failure.kind in ("call_instead", "permanent", "operator"):
        _give_up(case, send, failure)
    elif failure.kind == "throttled":
        _move(case, send, "pending", due_s=send.trying_since_s)  # it keeps its place in the queue
    else:
        # Counted from the start of the attempt, so that a timeout is not followed by a wait.
        since_s = send.updated.timestamp() if send.state == "sending" else case.now_s
        backoff_s = min(2.0 ** min(send.attempts - 1, 10), MAX_BACKOFF_S) * (1 + jitter) / 2
        _move(case, send, "pending", due_s=since_s + backoff_s)
        if send.attempts == _ALERT_AFTER_ATTEMPTS and failure.kind != "retry":
            text = f"Sends by {send.channel} keep failing, and are being retried: {failure.reason}"
            case.tell_operator(f"{send.channel}_failing", text)
        if trying_s >= OUTAGE_S:
            _call_instead(case, send)


def _give_up(case: Case, send: Send, failure: Failure) -> None:
    _move(case, send, "failed")
    case.note("given_up", f"Gave up on {send.channel} to {send.to.label}: {failure.reason}")
    if failure.kind == "operator":
        case.tell_operator(f"{send.channel}_refused", f"{send.channel}: {failure.reason}")
    if failure.kind != "permanent":
        _call_instead(case, send)
    _review_soon(case, send)


def _call_instead(case: Case, text: Send) -> None:
    if text.channel != "sms" or not audience.wanted(case, text):
        return
    twin = ("voice", text.address, text.purpose, text.batch)
    if all((s.channel, s.address, s.purpose, s.batch) != twin for s in case.sends):
        call = case.add_send("voice", text.address, text.to, text.purpose)
        call.batch, call.stands_in_for = text.batch, text.send_id


def _review_soon(case: Case, send: Send) -> None:
    if send.purpose == "page" and case.incident.phase == "confirmed":
        case.incident.timers["review"] = case.now_s


def _doubt(send: Send) -> None:
    send.unsure_since_s = send.unsure_since_s or send.updated.timestamp()
    if send.text and send.text not in send.unsure_texts:
        send.unsure_texts = [*send.unsure_texts, send.text][-3:]


def _would_overtake(case: Case, send: Send) -> bool:
    """A stand-down must not arrive before the alert that it calls off."""
    earlier = case.sends[: case.sends.index(send)]
    line = (send.channel, send.address, "sending")
    return any((other.channel, other.address, other.state) == line for other in earlier)


def _move(case: Case, send: Send, state: SendState, due_s: float = 0) -> None:
    send.state, send.due_s, send.updated = state, due_s, utc(case.now_s)
