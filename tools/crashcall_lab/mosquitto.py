"""Real Mosquitto on loopback, started by the script and the configuration that Compose uses."""

import os
import shutil
from pathlib import Path

SHIPPED = Path(__file__).parents[2] / "deploy" / "mosquitto"  # only a checkout has it
READY_PATTERN = r"version \S+ running"

_PATH = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/usr/local/sbin"


def why_missing() -> str | None:
    if not shutil.which("mosquitto", path=_PATH):
        return "Mosquitto is not installed"
    return None if SHIPPED.is_dir() else "deploy/mosquitto is only in a checkout of the source"


def lay_out(root: Path, port: int, tls_port: int) -> tuple[list[str], dict[str, str]]:
    """The command and its environment. `root` is where `crashcall secrets` has been run."""
    home = root / "container"
    file = shutil.copytree(SHIPPED, home / "config") / "mosquitto.conf"
    config = file.read_text()
    for fixed, free in ((1883, port), (8883, tls_port)):
        config = config.replace(f"listener {fixed}\n", f"listener {free} 127.0.0.1\n")
    assert config.count("\nlistener ") == config.count(" 127.0.0.1\n")
    file.write_text(config)
    (home / "secrets").symlink_to(root / "deploy/secrets/broker")
    home.chmod(0o755)
    return ["sh", "-c", 'cd "$0" && exec sh config/start.sh', str(home)], {"PATH": _PATH}
