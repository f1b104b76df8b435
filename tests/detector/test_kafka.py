"""The Faust runner, on Tansu. Apache Kafka itself is not tried here."""

import asyncio
import csv
import time
from dataclasses import replace
from itertools import product

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from crashcall_detector.runners.direct import CLIENT_ID
from crashcall_detector.runners.faust_worker import GROUP
from crashcall_detector.runners.kafka_topic import (
    TOPIC,
    TOPIC_HEADER,
    address_of,
    partition_of,
    wait_for_topic,
)
from crashcall_detector.settings import DetectorSettings
from crashcall_detector.vehicles.suspect_frames import TIMERS
from crashcall_files.recordings import read_recording
from crashcall_lab.benchmarks.load.traffic import Crash
from crashcall_lab.tansu import tansu
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.ports import free_port
from crashcall_schemas import topics
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.registry import Vehicle
from crashcall_store import keys
from crashcall_store.crashes import parse_crash
from crashcall_store.registry import queue_vehicles
from tests.support.frames import drive, flood, iso, send
from tests.support.listener import Listener
from tests.support.processes import start_mosquitto
from tests.support.waiting import until

PARTITIONS = 4


@pytest.fixture
def kafka_env(processes, env):
    child, url = tansu(free_port())
    processes.start(child)
    return env | {
        "CRASHCALL_KAFKA_URL": url,
        "CRASHCALL_DETECTOR_KAFKA_PARTITIONS": str(PARTITIONS),
    }


def start_cluster(processes, env):
    """A bridge, and two workers that each have half of the partitions."""
    bridge = processes.service("bridge", env=env)
    workers = [processes.service("detector", env=env, wait=False) for _ in range(2)]

    def shares():
        lines = [[line for line in w.lines if "following" in line] for w in workers]
        return [own[-1].split()[-2] for own in lines if own]

    until(lambda: shares() == [str(PARTITIONS // 2)] * 2)
    return bridge, workers


def crashes(store, vehicle_id):
    ids = store.zrange(keys.crashes_of(vehicle_id), 0, -1)
    return [parse_crash(store.get(keys.crash(i.decode()))) for i in ids]


def test_a_worker_or_bridge_killed_in_the_middle_of_crashes_loses_none(
    processes, kafka_env, listener, sync_store
):
    bridge, workers = start_cluster(processes, kafka_env)
    frames = drive(40, impact_s=6.97)  # the pulse spans two frames, and neither alone has it all
    vehicles = [f"car-{number}" for number in range(12)]
    for vehicle_id in vehicles:
        send(listener, vehicle_id, frames[:7])
    for vehicle_id in vehicles:
        listener.wait_for(f"vehicles/{vehicle_id}/commands", seq=6)
    workers[0].kill()
    bridge.kill()
    for vehicle_id in vehicles:
        send(listener, vehicle_id, frames[7:])
    listener.publish(
        "vehicles/car-0/signals", {"id": "s", "time": iso(time.time()), "kind": "test"}
    )
    listener.publish("vehicles/car-0/frames", b"x" * 2_000_000)
    bridge.start()

    def whole(vehicle_id):
        return [c for c in crashes(sync_store, vehicle_id) if (c.delta_v_kmh or 0) > 36]

    until(lambda: all(map(whole, vehicles)))
    assert [len(crashes(sync_store, vehicle_id)) for vehicle_id in vehicles[1:]] == [1] * 11
    listener.wait_for("crashes/car-0/detected", trigger="test")
    assert listener.wait_for("rejected")["service"] == "bridge"


def test_two_bridges_share_the_frames_and_no_crash_is_lost(
    processes, kafka_env, sync_store, tmp_path
):
    url = start_mosquitto(processes, tmp_path)
    env = kafka_env | {"CRASHCALL_MQTT_URL": url}
    for name in ("1", "2"):
        processes.service("bridge", "--name", name, "--share", "group", env=env)
    processes.service("detector", env=env)
    vehicles = [f"car-{number}" for number in range(5)]
    with Listener(url) as client:
        for vehicle_id in vehicles:
            send(client, vehicle_id, drive(60))
    until(lambda: all(crashes(sync_store, vehicle_id) for vehicle_id in vehicles))
    until(lambda: int(sync_store.hget(keys.COUNTS, "frames") or 0) >= 5 * 14)
    assert int(sync_store.hget(keys.COUNTS, "frames")) == 5 * 14
    assert [[c.severity for c in crashes(sync_store, i)] for i in vehicles] == [["severe"]] * 5


async def committed(url, vehicle_id):
    """How many records of the vehicle's partition the workers have finished with."""
    async with AIOKafkaConsumer(bootstrap_servers=address_of(url), group_id=GROUP) as consumer:
        return await consumer.committed(TopicPartition(TOPIC, partition_of(vehicle_id, PARTITIONS)))


def test_a_flood_is_set_aside_and_its_crash_outlives_the_worker(
    processes, kafka_env, listener, sync_store
):
    processes.service("bridge", env=kafka_env)
    worker = processes.service("detector", env=kafka_env)
    send(listener, "flooder", flood())
    send(listener, "flooder", drive(60))
    until(lambda: sync_store.exists(keys.vehicle_part("flooder", "overflow")))
    worker.kill()
    worker.start()
    assert listener.wait_for("crashes/flooder/detected")["severity"] == "severe"
    until(lambda: not sync_store.exists(keys.vehicle_part("flooder", "overflow")))
    until(lambda: asyncio.run(committed(kafka_env["CRASHCALL_KAFKA_URL"], "flooder")) == 114)


def test_a_backlog_is_stored_in_batches_and_none_is_finished_with_before_that(
    processes, kafka_env, sync_store
):
    url, vehicles = kafka_env["CRASHCALL_KAFKA_URL"], [f"car-{number}" for number in range(8)]
    blocks = Crash().blocks(time.time() - 60)

    async def write_backlog():
        await wait_for_topic(url, DetectorSettings(kafka_partitions=PARTITIONS))
        async with AIOKafkaProducer(bootstrap_servers=address_of(url)) as producer:
            for block, vehicle_id in product(blocks, vehicles):
                headers = [(TOPIC_HEADER, topics.FRAMES.of(vehicle_id).encode())]
                record = (TOPIC, encode_frame(block), vehicle_id.encode())
                await producer.send(*record, timestamp_ms=int(block.end_s * 1000), headers=headers)

    worker = processes.service("detector", env=kafka_env)
    sync_store.config_set("maxmemory", 1)
    try:
        asyncio.run(write_backlog())
        until(lambda: sum("waiting for the store" in line for line in worker.lines) > 4)
        worker.kill()
    finally:
        sync_store.config_set("maxmemory", 0)
    worker.start()
    until(lambda: all(crashes(sync_store, vehicle_id) for vehicle_id in vehicles))
    assert [[c.severity for c in crashes(sync_store, i)] for i in vehicles] == [["severe"]] * 8


def test_a_worker_knows_each_vehicles_partition_as_the_bridge_does(processes, kafka_env):
    async def partitions_written(url, vehicles):
        count = await wait_for_topic(url, DetectorSettings(kafka_partitions=PARTITIONS))
        async with AIOKafkaProducer(bootstrap_servers=address_of(url)) as producer:
            written = [await producer.send_and_wait(TOPIC, b"", i.encode()) for i in vehicles]
        return count, [record.partition for record in written]

    vehicles = [f"car-{number}" for number in range(12)]
    count, written = asyncio.run(partitions_written(kafka_env["CRASHCALL_KAFKA_URL"], vehicles))
    assert written == [partition_of(vehicle_id, count) for vehicle_id in vehicles]


def verdicts_of(listener, store, recordings):
    """Sends each recording as a vehicle of its own, and returns what the store ends with."""
    pipe = store.pipeline()
    queue_vehicles(pipe, [Vehicle(vehicle_id=i, type=kind) for i, (kind, _) in recordings.items()])
    pipe.execute()
    # A signal travels behind the frames, so its ack means that they have all been judged.
    last = {"id": f"end-{time.time()}", "time": iso(time.time()), "kind": "cancel"}
    for vehicle_id, (_, frames) in recordings.items():
        for frame in frames:
            listener.client.publish(f"crashcall/v1/vehicles/{vehicle_id}/frames", frame, qos=1)
        listener.publish(f"vehicles/{vehicle_id}/signals", last)
    for vehicle_id in recordings:
        listener.wait_for(f"vehicles/{vehicle_id}/commands", id=last["id"])
    until(lambda: not store.zcard(TIMERS))
    fields = {"crash_id", "time", "severity", "delta_v_kmh", "direction", "rollover"}
    return {i: [c.model_dump(include=fields) for c in crashes(store, i)] for i in recordings}


def test_both_runners_reach_the_same_verdicts_on_the_recordings(
    processes, env, kafka_env, listener, sync_store, test_data
):
    folder, start_s = test_data / "recordings", 1_777_887_000
    with (folder / "index.csv").open() as index:
        rows = {f"r{number}": row for number, row in enumerate(csv.DictReader(index))}
    recordings = {
        vehicle_id: (
            row["vehicle"],
            [
                encode_frame(replace(block, time_s=block.time_s + start_s))
                for block in read_recording(folder / row["file"])
            ],
        )
        for vehicle_id, row in rows.items()
    }
    direct = processes.service("detector", env=env)
    expected = verdicts_of(listener, sync_store, recordings)
    direct.stop()
    sync_store.flushall()
    start_cluster(processes, kafka_env)
    assert verdicts_of(listener, sync_store, recordings) == expected
    for vehicle_id, row in rows.items():
        if row["expect"] in ("severe", "crash", "none"):
            assert len(expected[vehicle_id]) == (row["expect"] != "none"), row["file"]


def test_the_bridge_forwards_what_the_direct_detector_left_and_ends_its_session(
    processes, kafka_env, sync_store, tmp_path
):
    url = start_mosquitto(processes, tmp_path)
    env = kafka_env | {"CRASHCALL_MQTT_URL": url}
    processes.service("detector", env=env | {"CRASHCALL_KAFKA_URL": ""}).kill()
    with Listener(url) as unit:
        send(unit, "car-1", drive(60))
    bridge = processes.service("bridge", env=env)
    processes.service("detector", env=env)
    until(lambda: crashes(sync_store, "car-1"))
    until(lambda: any("session has ended" in line for line in bridge.lines))

    broker, present = Broker.at(url), []
    client = broker.client(CLIENT_ID, persistent=True)
    client.on_connect = lambda _client, _data, flags, *_: present.append(flags.session_present)
    client.connect(broker.host, broker.port)
    until(lambda: client.loop(0.1) or present)
    assert present == [False]
