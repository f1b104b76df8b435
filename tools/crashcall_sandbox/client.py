"""The sandbox provider's control API, for those who watch what it was asked to send."""

import contextlib
import http.client
import json
from typing import Any
from urllib.parse import urlsplit

import crashcall_sandbox as sandbox
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child
from crashcall_runtime.processes.system import System


def add_sandbox(system: System) -> Child:
    """Points the system at a sandbox, and returns that, not yet started."""
    port = free_port()
    system.env |= sandbox.environment(port)
    return system.child("sandbox", "--port", port)


class SandboxClient:
    def __init__(self, system: System) -> None:
        self._address = urlsplit(system.env["CRASHCALL_TWILIO_BASE_URL"]).netloc
        self.messages: list[dict[str, Any]] = []

    def new_messages(self) -> list[dict[str, Any]]:
        after = self.messages[-1]["number"] if self.messages else 0
        new: list[dict[str, Any]] = self.request("GET", f"/sandbox/messages?after={after}")
        self.messages += new
        return new

    def request(self, method: str, path: str, body: object = None) -> Any:
        # Not urllib, which would send this to any proxy named in the environment.
        with contextlib.closing(http.client.HTTPConnection(self._address, timeout=30)) as door:
            text = None if body is None else json.dumps(body)
            door.request(method, path, text, {"Content-Type": "application/json"})
            response = door.getresponse()
            if response.status >= 400:
                raise OSError(f"the sandbox answered {method} {path} with {response.status}")
            return json.loads(response.read() or "null")
