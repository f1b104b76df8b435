import asyncio
import gc
import logging
import os
import signal

from aiokafka import AIOKafkaProducer

from crashcall_detector.runners import bridge
from crashcall_detector.runners.kafka_topic import address_of, wait_for_topic
from crashcall_detector.settings import DetectorSettings
from crashcall_lab.tansu import tansu
from crashcall_runtime.ports import free_port
from crashcall_schemas.topics import FRAMES
from tests.support.waiting import eventually


async def test_an_outage_of_kafka_leaves_no_failure_for_asyncio_to_log(processes, monkeypatch):
    kafka, url = tansu(free_port())
    processes.start(kafka)
    await wait_for_topic(url, DetectorSettings(kafka_partitions=1))
    unread, warnings = [], []
    asyncio.get_running_loop().set_exception_handler(lambda _, what: unread.append(what["message"]))
    monkeypatch.setattr(bridge.log, "warning", lambda text, _error: warnings.append(text))
    monkeypatch.setattr(logging.getLogger("aiokafka"), "propagate", False)  # pytest keeps records
    messages = [(FRAMES.of("car-1"), bytes(6000))] * 50  # more than the producer takes at once
    async with AIOKafkaProducer(
        bootstrap_servers=address_of(url), request_timeout_ms=1000
    ) as producer:
        await bridge._write(producer, messages)
        os.kill(kafka.pid, signal.SIGSTOP)
        writing = asyncio.create_task(bridge._write(producer, messages))
        await eventually(lambda: len(warnings) > 1)
        os.kill(kafka.pid, signal.SIGCONT)
        await writing
    gc.collect()
    assert unread == []
