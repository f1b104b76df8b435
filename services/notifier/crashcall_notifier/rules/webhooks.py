"""What integrators' webhooks are sent."""

import hashlib
from urllib.parse import urlsplit

from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.incidents import Recipient


def announce(state: IncidentState) -> None:
    """Tells the webhooks if this decision changed the status."""
    if state.status != state.crash.status:
        for address in map(webhook_address, state.policy.webhook_urls):
            to = Recipient(role="webhook", name=address)
            state.add_send("webhook", address, to, "event").event = state.status


def webhook_address(url: str) -> str:
    """Names a webhook without its path, which often holds a secret."""
    return f"{urlsplit(url).hostname}#{hashlib.sha256(url.encode()).hexdigest()[:8]}"
