import os
import shutil
import subprocess

import pytest

from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall


def run(*args, env=None, timeout_s=120, cwd=None):
    """Runs a `crashcall` command to its end, and checks that it shows no traceback."""
    result = subprocess.run(
        crashcall(*args), env=env, cwd=cwd, capture_output=True, text=True, timeout=timeout_s
    )
    assert "Traceback" not in result.stderr + result.stdout, result.stderr + result.stdout
    return result


def system_program(name):
    """A program from the operating system's packages. CI installs these, so it never skips."""
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def start_mosquitto(processes, folder):
    """One with no accounts. Returns its URL."""
    port, config = free_port(), folder / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    argv = [system_program("mosquitto"), "-c", str(config)]
    processes.start(Child("mosquitto", argv, ready_pattern=" running$"))
    return f"mqtt://127.0.0.1:{port}"


class Processes:
    """Children that are killed when the test ends."""

    def __init__(self):
        self._children = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in reversed(self._children):
            child.kill()

    def start(self, child, wait=True):
        self._children.append(child)
        child.start()
        if wait:
            child.wait_ready()
        return child

    def service(self, *args, env, wait=True):
        """Starts `crashcall ARGS`. What it prints is in `.lines`, and in a failed test's report."""
        lines = []

        def keep(line):
            lines.append(line)
            print(f"[{args[0]}] {line}")

        child = Child(str(args[0]), crashcall(*args), env, keep)
        child.lines = lines
        return self.start(child, wait)
