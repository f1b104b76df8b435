"""Finding a free port, and saying so when one is taken."""

import errno
import secrets
import socket
from collections import deque

from crashcall_runtime.errors import UserError

_PICKED_FROM = 22_000
_CLAIMS_HELD = 64
_claims: deque[socket.socket] = deque()


def free_port() -> int:
    """From below the range that outgoing connections use, so that it stays free over a restart."""
    while True:
        port = 10_000 + secrets.randbelow(_PICKED_FROM)
        if is_free(port) and _claim(port):
            return port


def _claim(port: int) -> bool:
    """Holds a UDP port that stands for it, so no other pick gets it before its server starts."""
    claim = socket.socket(type=socket.SOCK_DGRAM)
    try:
        claim.bind(("127.0.0.1", port + _PICKED_FROM))  # the server may want UDP too
    except OSError:
        claim.close()
        return False
    _claims.append(claim)
    if len(_claims) > _CLAIMS_HELD:
        _claims.popleft().close()
    return True


def is_free(port: int) -> bool:
    return _bind_error("127.0.0.1", port) is None


def require_free(port: int, variable: str, host: str = "127.0.0.1") -> None:
    if error := _bind_error(host, port):
        taken = error.errno == errno.EADDRINUSE
        cause = "is already in use" if taken else f"cannot be used ({error.strerror})"
        raise UserError(f"port {port} on {host} {cause}: set {variable} to another")


def _bind_error(host: str, port: int) -> OSError | None:
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((host, port))
        except OSError as error:
            return error
    return None
