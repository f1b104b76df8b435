import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.ops.mosquitto import CHECKOUT


def test_the_lock_file_pins_all_that_the_image_needs_and_holds_nothing_else():
    lines = (CHECKOUT / "deploy/requirements.lock").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    pinned = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}

    def is_met(need):
        pin = pinned.get(canonicalize_name(need.name))
        return need.name == "crashcall" or (pin and pin in need.specifier)

    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needs = project["dependencies"] + extras["server"] + extras["kafka"]
    assert [need for need in needs if not is_met(Requirement(need))] == [], "run `make lock`"
