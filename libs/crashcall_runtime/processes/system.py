"""A running broker and store, and the `crashcall` processes started against them."""

import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_runtime.processes.supervisor import Supervisor
from crashcall_runtime.settings import Settings, load_settings

Show = Callable[[str, str], None]  # a process's name, and a line that it printed


@dataclass
class System:
    supervisor: Supervisor
    env: dict[str, str]  # points any `crashcall` process at this system
    show: Show

    @property
    def settings(self) -> Settings:
        return load_settings(environ=self.env)

    @property
    def store_url(self) -> str:
        return self.env["CRASHCALL_REDIS_URL"]

    def child(self, *args: object, name: str | None = None) -> Child:
        label = name or str(args[0])
        return Child(label, crashcall(*args), self.env, lambda line: self.show(label, line))


Launch = Callable[[Mapping[str, str], Show], AbstractContextManager[System]]


def isolated(environ: Mapping[str, str], data_dir: str) -> dict[str, str]:
    """An environment with none of the user's settings, so no real server or credential is used."""
    ours = ("CRASHCALL_", "TWILIO_")
    return {name: value for name, value in environ.items() if not name.startswith(ours)} | {
        "CRASHCALL_CONFIG": os.devnull,
        "CRASHCALL_DATA_DIR": data_dir,
        "CRASHCALL_MQTT_PORT": str(free_port()),
        "CRASHCALL_HTTP_PORT": str(free_port()),
    }
