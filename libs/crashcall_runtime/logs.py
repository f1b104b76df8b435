"""Logs on standard error, as text or JSON Lines. Pass `extra={"crash_id": …}` if there is one."""

import json
import logging
import re
from datetime import UTC, datetime

_PACKAGES = "runtime store gateway ingress detector locator notifier console cli"
_CONTEXT = ("crash_id", "vehicle_id")
_PHONE = re.compile(r"(\+|%2B)(\d{2})\d{3,11}(\d{2})\b")
_PASSWORD = re.compile(r"(://[^/:@\s]*):[^/@\s]+@")
_DEVICE_SECRET = re.compile(r"(/in/[^/\s]+/[^/\s]+/)\w+")


def masked(text: str) -> str:
    """The text without whole phone numbers, or passwords and devices' secrets in URLs."""
    text = _DEVICE_SECRET.sub(r"\1***", text)
    return _PASSWORD.sub(r"\1:***@", _PHONE.sub(r"+\2…\3", text))


class _Formatter(logging.Formatter):
    def __init__(self, service: str, as_json: bool) -> None:
        super().__init__()
        self._service = service
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), masked(super().format(record))
        context = {name: getattr(record, name) for name in _CONTEXT if hasattr(record, name)}
        if self._as_json:
            head = {"time": time, "level": level, "service": self._service, "message": message}
            return json.dumps(head | context, ensure_ascii=False)
        tail = "".join(f" {name}={value}" for name, value in context.items())
        return f"{time[11:23]} {self._service} {level}: {message}{tail}"


def start_logging(service: str, as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(service, as_json))
    # Libraries log requests, with their numbers and texts, at the lower levels.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in _PACKAGES.split():
        logging.getLogger(f"crashcall_{package}").setLevel(logging.INFO)
