"""Parses the command line. Only the chosen command is imported, so a gateway needs no server."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from crashcall_runtime.errors import UserError

COMMANDS = {
    "demo": "run the whole system with a simulated fleet and one crash",
    "up": "run every server-side service",
    "import": "load vehicles, contacts, responders or roads",
    "connect": "connect a tracker, a phone or a Traccar server",
    "check": "say what stands between this installation and a real alert",
    "test": "send a vehicle's contacts a test alert",
    "replay": "publish a recording through the real gateway",
    "detect": "find the crashes in recordings, offline",
    "evaluate": "score the detection algorithms",
    "train": "train the ELM",
    "nearest": "rank responders for a position, offline",
    "export": "write a crash in a standard format",
    "msd": "decode an eCall minimum set of data",
    "token": "make, list or revoke the console's tokens",
    "probe": "show what a sensor gives",
    "calibrate": "find a motion sensor's bias and mounting",
    "gateway": "run the unit in a vehicle",
    "ingress": "run the service that trackers connect to",
    "detector": "run the detector",
    "bridge": "move frames from MQTT to Kafka",
    "locator": "run the locator",
    "notifier": "run the notifier",
    "console": "run the map and the REST API",
    "sandbox": "run a stand-in for Twilio that sends nothing",
    "secrets": "make a deployment's passwords and certificates",
    "enrol": "give a vehicle, an ambulance or an integrator its broker account",
    "health": "exit 0 if a service, or the whole system, is working",
    "backup": "save the store to a file",
    "restore": "load a backup into an empty store",
    "bench": "measure throughput, latency and memory",
    "chaos": "kill services under load and check that no crash is lost",
}
_EXTRAS = {"faust": "kafka", "aiokafka": "kafka", "gpiozero": "gpio"}


def main(argv: Sequence[str] | None = None) -> int:
    # One thread each: our arrays are small, and idle BLAS threads cost memory and CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # names come in scripts that a locale may lack
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = _parse(list(sys.argv[1:] if argv is None else argv))
        return int(args.run(args))
    except UserError as error:
        return _fail(str(error))
    except ModuleNotFoundError as error:
        package = (error.name or "crashcall").partition(".")[0]
        if package.startswith("crashcall"):
            raise
        extra = _EXTRAS.get(package, "server")
        return _fail(f'this needs {package}: in the checkout, run pip install ".[{extra}]"')
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        if error.filename is None:
            raise
        return _fail(f"{error.filename}: {error.strerror}")


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="crashcall", description="Detects road crashes and gets help there."
    )
    parser.add_argument("--version", action="version", version=version("crashcall"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        if argv[:1] == [name]:
            module = importlib.import_module(f"crashcall_cli.commands.{_module_of(name)}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def _module_of(command: str) -> str:
    return "import_" if command == "import" else command


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="settings (default: crashcall.toml, if there)"
    )


def _fail(message: str) -> int:
    print(f"crashcall: {message}", file=sys.stderr)
    return 2
