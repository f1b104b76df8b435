import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from crashcall_schemas.generate import documents
from tests.support.frames import drive

FOLDER = Path(__file__).parents[2] / "schemas"


def test_the_generated_files_are_not_stale():
    files = [FOLDER / "asyncapi.yaml", *FOLDER.glob("json/*")]
    committed = {file.relative_to(FOLDER).as_posix(): file.read_text() for file in files}
    assert committed == documents(), "run `make schemas`"


def test_the_frame_schema_takes_a_frame_and_demands_its_envelope():
    schema = json.loads(documents()["json/frame.schema.json"])
    frame = drive()[0]
    jsonschema.validate(frame, schema)
    del frame["seq"]
    with pytest.raises(jsonschema.ValidationError, match="seq"):
        jsonschema.validate(frame, schema)


def test_the_asyncapi_document_lists_the_public_topics():
    channels = yaml.safe_load(documents()["asyncapi.yaml"])["channels"].values()
    assert {channel["address"].removeprefix("crashcall/v1/") for channel in channels} == {
        *(f"vehicles/{{id}}/{kind}" for kind in ("frames", "signals", "status", "commands")),
        *(f"crashes/{{id}}/{stage}" for stage in ("detected", "located", "updated")),
        "responders/{id}/position",
        "warnings/{id}",
        "rejected",
    }
