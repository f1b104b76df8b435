"""After the provider has taken a text or a call: asking for a receipt that has not come, and
hanging up a call that is no longer true."""

from crashcall_notifier.rules import send_states
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Receipt
from crashcall_store.records.incidents import Send

_ASK_AGAIN_AFTER_S = (30, 60, 180, 600, 1800)
_HANG_UP_AGAIN_AFTER_S = (2, 5, 15)


def on_answer(state: IncidentState, send: Send, receipt: Receipt | None, jitter: float) -> None:
    """With no receipt, the provider could not say."""
    if receipt:
        send_states.on_receipt(state, send, receipt, jitter)
    if send.state == "sent":
        waits_s = _HANG_UP_AGAIN_AFTER_S if send.hang_up else _ASK_AGAIN_AFTER_S
        send.check_s = state.now_s + waits_s[send.checks] if send.checks < len(waits_s) else None
        send.checks += 1
