"""Chat, push and other providers' texts, through Apprise."""

import asyncio
import logging
import time
from concurrent.futures import ThreadPoolExecutor

from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome
from crashcall_notifier.sending.channels import Channel, Outgoing
from crashcall_store import registry
from crashcall_store.connection import Store, StoreError
from crashcall_store.records.incidents import notify_id_of

_BRISK_ATTEMPTS = 12  # Apprise does not say whether a refusal will pass, so later ones are slow
_SLOW_S = 60
_THREADS = 24


class Notify(Channel):
    """The URL is a secret. It is read from the registry for each attempt, and kept nowhere else."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(_THREADS, "apprise")
        for library in ("apprise", "urllib3"):  # their warnings quote URLs and replies
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)

    async def send(self, outgoing: Outgoing) -> Outcome:
        try:
            url = await self._url_of(outgoing)
        except StoreError:
            return Failure("unreachable", "the store is not answering")
        if url is None:
            return Failure("permanent", "the notify_url is no longer in the registry")
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, _notify, url, outgoing)

    async def _url_of(self, outgoing: Outgoing) -> str | None:
        send = outgoing.send
        if send.to.responder_id:
            rows = await registry.get_responders(self._store, [send.to.responder_id])
            return rows[0].notify_url if rows else None
        contacts = await registry.get_contacts(self._store, outgoing.vehicle_id)
        urls = (contact.notify_url for contact in contacts if contact.notify_url)
        return next((url for url in urls if notify_id_of(url) == send.address), None)


def _notify(url: str, outgoing: Outgoing) -> Outcome:
    import apprise  # it loads over a hundred services, which most fleets never need

    scheme, services = url.partition(":")[0], apprise.Apprise()
    if not services.add(url):
        return Failure("operator", f"Apprise cannot use a {scheme} notify_url: check its form")
    service = services[0]
    service.overflow_mode = apprise.OverflowMode.SPLIT  # or the link at the end would be cut off
    title, started_s = outgoing.subject if service.title_maxlen else "", time.monotonic()
    if services.notify(outgoing.text, title, body_format=apprise.NotifyFormat.TEXT):
        return Accepted()
    waited_s = time.monotonic() - started_s
    if waited_s >= service.socket_read_timeout and outgoing.send.attempts == 1:
        return Failure("unknown", f"no answer from the {scheme} service")
    slow = outgoing.send.attempts > _BRISK_ATTEMPTS or waited_s >= service.socket_read_timeout
    reason = f"the {scheme} service did not take it: check the notify_url"
    return Failure("unreachable", reason, wait_s=_SLOW_S * slow)
