"""Child processes that do not outlive their parent."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence

from crashcall_runtime.errors import UserError

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_LINUX = sys.platform == "linux"
_PR_SET_PDEATHSIG = 1


def crashcall(*args: object) -> list[str]:
    """The command line that runs `crashcall` in this interpreter."""
    return [sys.executable, "-P", "-m", "crashcall_cli", *map(str, args)]


class Child:
    """A process that can be killed and started again.

    On Linux it dies with the thread that started it, so start it from one that lasts.
    """

    def __init__(
        self,
        name: str,
        argv: Sequence[str],
        env: Mapping[str, str] | None = None,
        on_line: Callable[[str], None] | None = None,
        ready_pattern: str = "^ready",
    ) -> None:
        self.name = name
        self._argv = argv
        self._env = env
        self._on_line = on_line
        self._ready_pattern = re.compile(ready_pattern)
        self._ready = threading.Event()
        self._last_line = ""
        self._process: subprocess.Popen[str] | None = None
        self._terminated: subprocess.Popen[str] | None = None
        self._reader: threading.Thread | None = None

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def failed(self) -> bool:
        return self._process is not None and bool(self._process.poll())

    def start(self) -> None:
        self._ready = threading.Event()
        self._process = subprocess.Popen(
            self._argv,
            env=self._env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            # Out of reach of Ctrl-C, so that the parent can stop its children in order.
            start_new_session=_LINUX,
            preexec_fn=_die_with(os.getpid()) if _LINUX else None,
        )
        self._reader = threading.Thread(
            target=self._read, args=(self._process, self._ready), daemon=True
        )
        self._reader.start()

    def wait_ready(self, timeout_s: float = 120) -> None:
        deadline = time.monotonic() + timeout_s
        while not self._ready.wait(0.02):
            if not self.running:
                raise UserError(f"the {self.name} did not start: {self._last_words()}")
            if time.monotonic() > deadline:
                raise UserError(f"the {self.name} was not ready in {timeout_s:g} s")

    def ending(self) -> str:
        """How it ended, in words."""
        code = self._process.returncode if self._process else 0
        if code < 0:
            return f"was killed by {signal.Signals(-code).name}"
        return f"exited with status {code} ({self._last_words()})"

    def _last_words(self) -> str:
        if self._reader:
            self._reader.join(1)
        return self._last_line.removeprefix("crashcall: ")

    def terminate(self) -> None:
        if self._process and self._terminated is not self._process:
            self._terminated = self._process  # a second signal would interrupt its tidying up
            self._process.terminate()

    def stop(self, grace_s: float = 5) -> None:
        if self._process:
            self.terminate()
            try:
                self._process.wait(grace_s)
            except subprocess.TimeoutExpired:
                self.kill()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _read(self, process: subprocess.Popen[str], ready: threading.Event) -> None:
        assert process.stdout
        with process.stdout as lines:
            for line in map(str.rstrip, lines):
                self._last_line = line or self._last_line
                if not ready.is_set() and self._ready_pattern.search(line):
                    ready.set()
                elif self._on_line:
                    self._on_line(line)


def _die_with(parent: int) -> Callable[[], None]:
    prctl = ctypes.CDLL(None).prctl

    def arrange() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    return arrange
