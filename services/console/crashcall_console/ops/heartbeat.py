"""Tells a watcher outside that a crash would be heard of. Its silence is the alarm."""

import logging
import time

import aiohttp

from crashcall_console.ops.health import get_checks
from crashcall_console.ops.notices import set_notice
from crashcall_runtime.settings import Settings
from crashcall_store.alerting import read_alerting
from crashcall_store.connection import Store

log = logging.getLogger(__name__)

_TIMEOUT = aiohttp.ClientTimeout(total=10)


async def send_heartbeat(store: Store, settings: Settings, url: str) -> None:
    checks = await get_checks(store, settings, time.time())
    reasons = [f"{check.name} is {check.state}" for check in checks if check.state != "ok"]
    if not settings.canary_s:
        reasons.append("the canary is off")
    if not reasons and (await read_alerting(store)).sandbox is not False:
        reasons.append("alerts would reach nobody")
    if reasons:
        log.warning("no heartbeat is sent: %s", ", ".join(reasons))
        return
    failure = await _request(url)
    text = failure and f"The heartbeat did not arrive: {failure}. Check [console] heartbeat_url."
    await set_notice(store, "heartbeat", text)


async def _request(url: str) -> str | None:
    """What went wrong, without the URL, which is a secret."""
    try:
        async with (
            aiohttp.ClientSession(timeout=_TIMEOUT) as session,
            session.get(url) as response,
        ):
            return None if response.ok else f"its receiver answered {response.status}"
    except aiohttp.ClientSSLError:
        return "its receiver's certificate is not trusted"
    except (aiohttp.ClientError, TimeoutError):
        return "its receiver does not answer"
