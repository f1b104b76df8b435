"""How answers come back: the notifier gives out these addresses, and the console serves them."""

from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store
from crashcall_store.incidents import PREFIX, get_sends
from crashcall_store.records.incidents import Send

CODE_DIGITS = 6  # each crash has a code, short enough to type in a reply
CODE_KEPT_S = 3 * 24 * 3600

STATUS_PATH = "/twilio/status/{code}/{send_id}/{attempt}"
KEY_PATH = "/twilio/key/{code}/{send_id}"
REPLY_PATH = "/twilio/reply"
LINK_PATH = "/ack/{code}/{secret}"


def public_url(settings: Settings) -> str | None:
    """Where the provider reaches the console. The sandbox can do so on loopback."""
    if settings.public_url is None and settings.sandbox:
        return f"http://127.0.0.1:{settings.http_port}"
    return settings.public_url


def code_key(code: str) -> str:
    return f"{PREFIX}code:{code}"


async def sends_by_code(store: Store, code: str) -> list[Send]:
    crash_id = await store.get(code_key(code))
    return await get_sends(store, crash_id.decode()) if crash_id else []
