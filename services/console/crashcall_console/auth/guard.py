"""What holds for every request: the security headers, and the size of its body."""

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 1024 * 1024


class Guard:
    def __init__(self, app: ASGIApp, tile_origin: str) -> None:
        self._app = app
        self._headers = {
            "Content-Security-Policy": (
                "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
                "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
                f"img-src 'self' data: {tile_origin}"
            ).strip(),
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin",  # public tile servers refuse requests without
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
                # Files have an ETag. Everything else is private.
                headers.setdefault("Cache-Control", "no-cache" if "ETag" in headers else "no-store")
            await send(message)

        await self._app(scope, _limited(scope, receive), send_guarded)


def _limited(scope: Scope, receive: Receive) -> Receive:
    """Refuses a declared size before reading any of it, and a chunked body once it is over."""
    declared_bytes = int(Headers(scope=scope).get("Content-Length", 0))
    received_bytes = 0

    async def receive_limited() -> Message:
        nonlocal received_bytes
        if declared_bytes <= MAX_BODY_BYTES:
            message = await receive()
            received_bytes += len(message.get("body", b""))
            if received_bytes <= MAX_BODY_BYTES:
                return message
        raise HTTPException(413, f"body: is over the limit of {MAX_BODY_BYTES} bytes")

    return receive_limited
