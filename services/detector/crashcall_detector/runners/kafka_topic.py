"""The Kafka topic between the bridges and the workers."""

import asyncio
import logging
from urllib.parse import urlsplit

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError
from aiokafka.partitioner import DefaultPartitioner

from crashcall_detector.settings import DetectorSettings

log = logging.getLogger(__name__)

# The key is the vehicle id, the value the MQTT payload, and this header the MQTT topic.
TOPIC = "crashcall-frames"
TOPIC_HEADER = "topic"
# Long enough to ride out a day without workers. Erasing a vehicle does not reach these copies.
_RETENTION_MS = 24 * 3600 * 1000


def address_of(url: str) -> str:
    parts = urlsplit(url)
    return parts.netloc if parts.port else f"{parts.netloc}:9092"


def partition_of(vehicle_id: str, partitions: int) -> int:
    """Where a bridge's producer puts the vehicle's messages."""
    every = range(partitions)
    return int(DefaultPartitioner()(vehicle_id.encode(), every, every))


async def wait_for_topic(url: str, settings: DetectorSettings) -> int:
    """Its number of partitions. Creates it if need be, as a broker would give it only one."""
    topic = NewTopic(
        TOPIC,
        settings.kafka_partitions,
        settings.kafka_replicas,
        topic_configs={"retention.ms": str(_RETENTION_MS)},
    )
    while True:
        admin = AIOKafkaAdminClient(bootstrap_servers=address_of(url))
        try:
            await admin.start()
            if TOPIC in await admin.list_topics():
                (described,) = await admin.describe_topics([TOPIC])
                if partitions := len(described["partitions"]):
                    return partitions
            for _, code, *cause in (await admin.create_topics([topic])).topic_errors:
                if code:
                    log.warning("Kafka did not create %s: error %s %s", TOPIC, code, cause)
                    await asyncio.sleep(1)
        except (KafkaError, OSError) as error:
            log.warning("cannot reach Kafka at %s: %s", address_of(url), error)
            await asyncio.sleep(1)
        finally:
            await admin.close()
