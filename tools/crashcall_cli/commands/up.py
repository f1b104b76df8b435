import argparse
import os
import sys
import time

from crashcall_cli.embedded.launch import start_services, with_servers
from crashcall_cli.main import add_config_argument
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.processes.system import System
from crashcall_runtime.service import stop_on_sigterm
from crashcall_schemas.registry import ALL_VEHICLES
from crashcall_store import keys
from crashcall_store.connection import connect_sync
from crashcall_store.registry import parse_contacts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    env = dict(os.environ) | ({"CRASHCALL_CONFIG": str(args.config)} if args.config else {})
    stop_on_sigterm()
    with with_servers(env, _show) as system:
        start_services(system)
        settings = system.settings
        for warning in _warnings(system):
            _print(f"WARNING: {warning}")
        console = settings.public_url or f"http://{settings.http_host}:{settings.http_port}"
        _print(f"ready: frames to MQTT at {Broker.of(settings)}, console at {console}")
        while True:
            time.sleep(0.1)
            system.supervisor.restart_the_dead(time.monotonic())


def _warnings(system: System) -> list[str]:
    warnings = []
    if system.settings.sandbox:
        warnings.append(
            "NOBODY WILL REALLY BE ALERTED by text or call. They go to a local sandbox and are "
            "NOT SENT. Set TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN and CRASHCALL_TWILIO_FROM."
        )
    with connect_sync(system.store_url) as store:
        contacts = parse_contacts(store.hget(keys.CONTACTS, ALL_VEHICLES))
    if not any(contact.role == "dispatch" for contact in contacts):
        warnings.append(
            "there is no dispatch desk to fall back on. Add one from the checklist: "
            f"{system.settings.console_url}/#checklist"
        )
    return warnings


def _show(name: str, line: str) -> None:
    # A log line names its service already, and a JSON one must stay JSON.
    is_log = line.startswith("{") or f" {name} " in line[:30]
    _print(line if is_log else f"{name}: {line}")


def _print(line: str) -> None:
    """A closed terminal or pipe must not take the alerts down with it."""
    try:
        sys.stdout.write(line + "\n")
        sys.stdout.flush()
    except (OSError, UnicodeError):
        pass
