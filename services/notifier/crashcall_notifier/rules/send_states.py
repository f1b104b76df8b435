"""The fate of one send: what each outcome and each receipt does to it. No I/O."""

from crashcall_notifier.rules import relevance, updates
from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome, failure_of_receipt
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Action, Receipt
from crashcall_store.records.handling import DISPATCHED
from crashcall_store.records.incidents import Send, SendState

LEASE_S = 8.0  # a notifier silent for this long has died, and its sends are anyone's
MAX_BACKOFF_S = 5.0  # short, so that sends resume soon after a provider returns
MAX_REFUSALS = 5
MAX_COPIES = 2  # of a message whose outcome is unknown and cannot be asked for
OUTAGE_S = 120.0  # a text stuck for this long is also tried as a call
_ALERT_AFTER_ATTEMPTS = 4
_BY_TWILIO = ("sms", "voice")
_RECEIPT_DUE_S = {"sms": 15, "voice": 75}  # a call rings for a minute

_RECEIPTS: dict[str, SendState] = {
    "queued": "sent", "accepted": "sent", "sending": "sent", "sent": "sent",
    "initiated": "sent", "ringing": "sent",
    "delivered": "delivered", "read": "delivered",
    "in-progress": "delivered", "completed": "delivered",
    "busy": "unanswered", "no-answer": "unanswered",
    "failed": "failed", "undelivered": "failed", "canceled": "failed",
}  # fmt: skip


def begin(state: IncidentState, send: Send) -> bool:
    """Takes the send for an attempt, if it is due and still wanted."""
    if send.state not in ("pending", "sending") or send.due_s > state.now_s:
        return False
    if send.state == "sending":  # its sender died
        _doubt(send)
    if not relevance.wanted(state, send):
        _move(state, send, "withdrawn")
        return False
    if _would_overtake(state, send):
        _move(state, send, "pending", due_s=state.now_s + 0.5)
        return False
    send.attempts += 1
    send.hang_up, send.checks = False, 0
    updates.on_wording(state, send)
    _move(state, send, "sending", due_s=state.now_s + LEASE_S)
    return True


def finish(state: IncidentState, send: Send, attempt: int, outcome: Outcome, jitter: float) -> None:
    """`jitter` is from 0 to 1."""
    if attempt <= send.settled_attempts:  # a receipt was quicker
        return
    if isinstance(outcome, Accepted):
        send.provider_id = outcome.provider_id
        _advance(state, send, "delivered" if outcome.delivered else "sent")
    elif send.state == "sending" and send.attempts == attempt:
        _fail(state, send, outcome, jitter)


def on_receipt(state: IncidentState, send: Send, receipt: Receipt, jitter: float) -> None:
    """Receipts come late, twice and out of order. None moves a send backwards."""
    fate = _RECEIPTS.get(receipt.status)
    if fate is None or receipt.attempt <= send.settled_attempts or send.state == "delivered":
        return
    send.provider_id = receipt.provider_id or send.provider_id
    if fate != "sent":
        send.settled_attempts = receipt.attempt
    if fate in ("sent", "delivered"):
        _advance(state, send, fate)
    elif send.hang_up:
        _move(state, send, "withdrawn")
    elif send.state == "sending" and send.attempts > receipt.attempt:
        return  # a later attempt is under way
    elif fate == "failed" or send.stands_in_for:
        _fail(state, send, failure_of_receipt(receipt), jitter)
    else:
        send.error = receipt.status
        _move(state, send, "unanswered")
        _review_soon(state, send)


def retry(state: IncidentState, action: Action) -> None:
    failed = [s for s in state.sends if s.state == "failed" and action.send_id in (None, s.send_id)]
    for send in failed:
        send.refusals, send.doubts, send.trying_since_s = 0, 0, state.now_s
        _move(state, send, "pending", due_s=state.now_s)
    state.note("retried", f"Failed sends tried again: {len(failed)}", action.by)


def answered(state: IncidentState, send: Send, action: Action) -> None:
    """A key shows that the call was picked up, so it is not hung up on whoever pressed it."""
    if send.channel == "voice" and send.attempts and action.kind != "remark":
        _advance(state, send, "delivered")


def _advance(state: IncidentState, send: Send, fate: SendState) -> None:
    incident = state.incident
    if send.state not in (fate, "delivered"):
        send.error, send.throttled = None, False
        _move(state, send, fate)
        if send.channel in _BY_TWILIO:
            state.refusals[send.channel] = None
    if send.purpose in ("page", "alert", "minor", "test", "held"):
        incident.reached = True
    real = not (state.policy.only_a_sandbox and send.channel in _BY_TWILIO)
    wanted_now = incident.phase in DISPATCHED if send.purpose == "page" else send.purpose == "test"
    incident.paged |= real and wanted_now
    arrived = fate == "delivered" or send.channel not in _BY_TWILIO
    state.test_got_through |= real and arrived and send.purpose == "test"


def _fail(state: IncidentState, send: Send, failure: Failure, jitter: float) -> None:
    send.error, send.throttled = failure.reason, failure.kind == "throttled"
    if failure.kind == "unknown":
        _doubt(send)
    send.refusals += failure.kind in ("retry", "callback")
    if _is_hopeless(state, send, failure):
        _give_up(state, send, failure)
    elif failure.kind == "callback":
        state.incident.callbacks_refused = True
        state.notify_operator("callback_refused", f"Sent again without callbacks: {failure.reason}")
        _move(state, send, "pending", due_s=send.trying_since_s)
    elif failure.kind == "throttled":
        _move(state, send, "pending", due_s=send.trying_since_s)  # it keeps its place in the queue
    else:
        _back_off(state, send, failure, jitter)


def _is_hopeless(state: IncidentState, send: Send, failure: Failure) -> bool:
    return (
        failure.kind in ("call_instead", "permanent", "operator", "account")
        or send.refusals >= MAX_REFUSALS
        or (send.channel in ("email", "apprise") and send.doubts >= MAX_COPIES)
        or state.now_s - send.trying_since_s >= state.policy.give_up_after_s
    )


def _back_off(state: IncidentState, send: Send, failure: Failure, jitter: float) -> None:
    # Counted from the start of the attempt, so that a timeout is not followed by a wait.
    since_s = send.updated_s if send.state == "sending" else state.now_s
    backoff_s = min(2.0 ** min(send.attempts - 1, 10), MAX_BACKOFF_S) * (1 + jitter) / 2
    _move(state, send, "pending", due_s=since_s + max(backoff_s, failure.wait_s))
    if send.attempts == _ALERT_AFTER_ATTEMPTS and failure.kind != "retry":
        text = f"Sends by {send.channel} keep failing, and are being retried: {failure.reason}"
        state.notify_operator(f"{send.channel}_failing", text)
    if state.now_s - send.trying_since_s >= OUTAGE_S:
        _call_instead(state, send)


def _give_up(state: IncidentState, send: Send, failure: Failure) -> None:
    _move(state, send, "failed")
    state.note("given_up", f"Gave up on {send.channel} to {send.to.label}: {failure.reason}")
    if failure.kind in ("operator", "account"):
        state.notify_operator(f"{send.channel}_refused", f"{send.channel}: {failure.reason}")
    if failure.kind == "account":
        state.refusals[send.channel] = failure.reason
    if failure.kind != "permanent":
        _call_instead(state, send)
    _review_soon(state, send)


def _call_instead(state: IncidentState, text: Send) -> None:
    if text.channel != "sms" or not relevance.wanted(state, text):
        return
    twin = ("voice", text.address, text.purpose, text.batch)
    if all((s.channel, s.address, s.purpose, s.batch) != twin for s in state.sends):
        call = state.add_send("voice", text.address, text.to, text.purpose)
        call.batch, call.news, call.stands_in_for = text.batch, text.news, text.send_id


def _review_soon(state: IncidentState, send: Send) -> None:
    if send.to.role == "crew" and state.incident.phase in DISPATCHED:
        state.incident.timers["review"] = state.now_s


def _doubt(send: Send) -> None:
    send.doubts += 1
    send.unsure_since_s = send.unsure_since_s or send.updated_s
    if send.text and send.text not in send.unsure_texts:
        send.unsure_texts = [*send.unsure_texts, send.text][-3:]


def _would_overtake(state: IncidentState, send: Send) -> bool:
    """A stand-down must not arrive before the alert that it calls off."""
    earlier = state.sends[: state.sends.index(send)]
    line = (send.channel, send.address, "sending")
    return any((other.channel, other.address, other.state) == line for other in earlier)


def _move(state: IncidentState, send: Send, fate: SendState, due_s: float = 0) -> None:
    send.state, send.due_s, send.updated, send.moved_s = fate, due_s, state.now, state.now_s
    awaits_receipt = fate == "sent" and send.channel in _BY_TWILIO
    send.check_s = state.now_s + _RECEIPT_DUE_S[send.channel] if awaits_receipt else None
