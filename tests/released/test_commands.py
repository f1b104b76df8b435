import runpy
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from crashcall_cli.main import main
from tests.released.surface import arguments_of, frozen, of_each_release, parser_of

MODULES = frozen("modules.json")
WIDER = {0: ["?", "*"], 1: ["?", "+", "*"], "?": ["*"], "+": ["*"]}

pytestmark = pytest.mark.filterwarnings("ignore:.*found in sys.modules:RuntimeWarning")


def assert_still_takes(parser, released):
    today = arguments_of(parser)
    assert released.keys() <= today.keys()
    for name, old in released.items():
        new = today[name]
        assert new["values"] in (old["values"], *WIDER.get(old["values"], ())), name
        if new["choices"]:
            assert old["choices"], name
            assert set(old["choices"]) <= set(new["choices"]), name
    for name, new in today.items():
        assert not new["required"] or released.get(name, {}).get("required"), name


@pytest.mark.parametrize(("command", "released"), of_each_release("commands.json"))
def test_a_command_takes_its_released_arguments_and_needs_no_more(command, released):
    words = command.split()[1:]
    assert_still_takes(parser_of(lambda: main(words), words), released)


@pytest.mark.parametrize("module", MODULES)
def test_a_module_takes_its_released_arguments_and_needs_no_more(module, monkeypatch):
    monkeypatch.setattr(sys, "argv", [module])
    parser = parser_of(lambda: runpy.run_module(module, run_name="__main__"))
    assert_still_takes(parser, MODULES[module])


def test_the_thesis_benchmark_is_still_a_program():
    # It has no parser to stop at, and running it is slow.
    assert "__main__" in Path(find_spec("crashcall_lab.benchmarks.thesis").origin).read_text()


def test_the_schemas_are_still_written_to_the_folder_given(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["generate", str(tmp_path)])
    runpy.run_module("crashcall_schemas.generate", run_name="__main__")
    assert (tmp_path / "asyncapi.yaml").exists()
    for file in (Path(__file__).parent / "schemas").iterdir():
        assert (tmp_path / "json" / file.name).exists()
