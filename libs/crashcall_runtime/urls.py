"""Checking and showing server URLs, which may hold passwords."""

from collections.abc import Callable
from urllib.parse import urlsplit


def check_url(*schemes: str) -> Callable[[str], str]:
    """A validator for URLs of these schemes."""

    def check(url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in schemes or not (parts.hostname or parts.scheme == "unix"):
            raise ValueError(f"must look like {schemes[0]}://host:port")
        try:
            _ = parts.port
        except ValueError:
            raise ValueError("the port must be a number up to 65535") from None
        return url.rstrip("/")

    return check


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
