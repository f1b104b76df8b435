import argparse

from crashcall_cli.main import add_config_argument
from crashcall_detector.intake import Intake
from crashcall_detector.runners.direct import DirectRunner
from crashcall_detector.settings import profiles
from crashcall_runtime.logs import start_logging
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import run_until_stopped, stop_on_sigterm
from crashcall_runtime.settings import load_settings
from crashcall_store.connection import connect_sync, wait_for_store
from crashcall_store.outbox import publish_in_background


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    start_logging("detector", settings.log_json)
    stop_on_sigterm()
    profile_of, broker = profiles(settings), Broker.of(settings)
    url = wait_for_store(settings)
    publish_in_background(url, broker)
    store = connect_sync(url)
    intake = Intake(store, profile_of)
    if settings.kafka_url:
        from crashcall_detector.runners.faust_worker import Worker

        run_until_stopped(Worker(store, broker, intake).run(settings, settings.kafka_url))
    else:
        DirectRunner(store, broker, intake).run()
    return 0
