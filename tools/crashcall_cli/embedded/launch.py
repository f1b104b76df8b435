"""The server side as child processes: the servers, the sandbox if needed, and the services."""

import contextlib
import socket
import time
from collections.abc import Iterator, Mapping

from crashcall_cli.embedded import servers
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.ports import require_free
from crashcall_runtime.processes.supervisor import Supervisor
from crashcall_runtime.processes.system import Show, System
from crashcall_runtime.settings import Settings, load_settings
from crashcall_sandbox.client import add_sandbox
from crashcall_store.connection import check_store


def start_services(system: System) -> None:
    """With no provider set, the sandbox stands in for one."""
    settings = system.settings
    children = (
        [] if settings.twilio_account_sid or settings.twilio_base_url else [add_sandbox(system)]
    )
    names = ["ingress", "detector", "locator", "notifier", "console"]
    names += ["bridge"] * bool(settings.kafka_url)
    system.supervisor.start(*children, *map(system.child, names))


@contextlib.contextmanager
def with_servers(env: Mapping[str, str], show: Show) -> Iterator[System]:
    """Starts the broker and the store, unless the settings name ones to use."""
    settings = load_settings(environ=env)
    with contextlib.ExitStack() as stack:
        if not (settings.mqtt_url and settings.redis_url):
            stack.enter_context(servers.up_lock(settings.data_dir))
        _check_ports(settings)
        embedded = []
        if not settings.mqtt_url:
            embedded.append(servers.embedded_broker(settings.data_dir, settings.mqtt_port))
        if (store_url := settings.redis_url) is None:
            _wait_for_store_lock(settings, stack)
            store, store_url = servers.embedded_store(settings.data_dir)
            embedded.append(store)
        supervisor = stack.enter_context(Supervisor(lambda line: show("up", line)))
        supervisor.start(*embedded)
        check_store(store_url)
        yield System(supervisor, {**env, "CRASHCALL_REDIS_URL": store_url}, show)


def _check_ports(settings: Settings) -> None:
    require_free(settings.http_port, "CRASHCALL_HTTP_PORT", settings.http_host)
    if not settings.mqtt_url:
        return require_free(settings.mqtt_port, "CRASHCALL_MQTT_PORT")
    broker = Broker.of(settings)
    try:
        socket.create_connection((broker.host, broker.port), timeout=5).close()
    except OSError as error:
        cause = error.strerror or error
        raise UserError(f"cannot reach the broker at {broker}: {cause}") from None


def _wait_for_store_lock(settings: Settings, stack: contextlib.ExitStack) -> None:
    """An import may be running the store for a moment."""
    for _ in range(600):
        with contextlib.ExitStack() as attempt:
            if attempt.enter_context(servers.store_lock(settings.data_dir)):
                stack.push(attempt.pop_all())
                return
        time.sleep(0.1)
    raise UserError(f"another crashcall command has held {settings.data_dir} for a minute")
