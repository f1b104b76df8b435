import json

import pytest
from jsonschema import Draft202012Validator

from crashcall_schemas.codec import decode_frame, encode_frame, encode_json_frame
from crashcall_schemas.topics import ALL
from tests.released.examples import examples
from tests.released.surface import frozen

TOPICS = frozen("topics.json")
TODAY = {topic.filter: topic for topic in ALL}
FRAME = frozen("frame.json")


def schema_of(topic):
    return frozen(f"schemas/{TOPICS[topic]}.schema.json")


def messages_of(schema):
    """No schema can say that a frame's samples need a rate."""
    rate = {"rate_hz": 100} if "rate_hz" in schema["properties"] else {}
    return [rate | message for message in examples(schema)]


def written(topic, message):
    return json.loads(TODAY[topic].model.model_validate_json(json.dumps(message)).model_dump_json())


def holds(new, old):
    """Whether `new` is `old` with, at most, more fields."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(k in new and holds(new[k], old[k]) for k in old)
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_every_released_topic_is_still_there():
    assert TOPICS.keys() - TODAY.keys() == set()


@pytest.mark.parametrize("topic", TOPICS)
def test_what_we_publish_is_valid_against_the_released_schema(topic):
    released = schema_of(topic)
    if TOPICS[topic] == "command":  # a unit ignores the kinds that it does not know
        del released["properties"]["kind"]["enum"]
    validator = Draft202012Validator(released)
    for message in messages_of(TODAY[topic].model.model_json_schema()):
        validator.validate(written(topic, message))


@pytest.mark.parametrize("topic", TOPICS)
def test_what_a_released_program_sends_is_read_and_nothing_of_it_is_lost(topic):
    for message in messages_of(schema_of(topic)):
        assert holds(written(topic, message), message), message


def test_a_released_frame_reads_the_same_in_either_form():
    for payload in bytes.fromhex(FRAME["binary"]), json.dumps(FRAME["json"]).encode():
        frame = json.loads(encode_json_frame(decode_frame(payload)))
        assert holds(frame, FRAME["json"])
        Draft202012Validator(frozen("schemas/frame.schema.json")).validate(frame)


def test_a_binary_frame_is_written_as_it_was_released():
    assert encode_frame(decode_frame(json.dumps(FRAME["json"]).encode())).hex() == FRAME["binary"]
