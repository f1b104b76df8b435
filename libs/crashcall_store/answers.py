"""How answers come back: the notifier gives out these addresses, and the console serves them."""

import hashlib
import ipaddress
import re
from urllib.parse import urlsplit

from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store
from crashcall_store.incidents import PREFIX, get_sends
from crashcall_store.records.incidents import Send

CODE_DIGITS = 6  # each crash has a code, short enough to type in a reply
CODE_KEPT_S = 3 * 24 * 3600
LINK_KEPT_S = 6 * 3600  # after its crash has ended
PAGE_KEPT_S = 24 * 3600  # for a reply with no code to be taken as about it

STATUS_PATH = "/twilio/status/{code}/{send_id}/{attempt}"
KEY_PATH = "/twilio/key/{code}/{send_id}"
REPLY_PATH = "/twilio/reply"
LINK_PATH = "/ack/{code}/{secret}"

# Mobile numbers in Mexico, Argentina and Brazil have a digit that is there in only one direction.
_OPTIONAL_DIGIT = re.compile(r"^(?:(\+52)1(?=\d{10}$)|(\+54)9(?=\d{10}$)|(\+55\d\d)9(?=\d{8}$))")


def public_url(settings: Settings) -> str | None:
    """Where the provider reaches the console. The sandbox can do so on loopback."""
    if settings.public_url is None and settings.sandbox:
        return f"http://127.0.0.1:{settings.http_port}"
    return settings.public_url


def is_public(url: str) -> bool:
    """Whether a provider could reach it, as far as its name shows."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_global
    except ValueError:
        return "." in host and not host.endswith((".localhost", ".local", ".internal", ".lan"))


def code_key(code: str) -> str:
    return f"{PREFIX}code:{code}"


def line_of(phone: str) -> str:
    """Equal for a number as it is texted and as it replies."""
    return _OPTIONAL_DIGIT.sub(r"\1\2\3", phone)


def last_page_key(phone: str) -> str:
    """Holds "crash id/send id" of the latest page to that phone."""
    return f"{PREFIX}paged:{hashlib.sha256(line_of(phone).encode()).hexdigest()[:12]}"


async def sends_by_code(store: Store, code: str) -> list[Send]:
    crash_id = await store.get(code_key(code))
    return await get_sends(store, crash_id.decode()) if crash_id else []
