"""The road graph, and the file that holds it.

An edge is a stretch of road between two junctions. Edge `e` has two lanes: `2e` along it and
`2e + 1` against it. A search moves from lane to lane, so each turn has its own delay.
Edges are numbered so that every EDGES_PER_BLOCK of them lie together and are of like importance:
the blocks' bounding boxes are the only spatial index, and nothing is built on loading.
"""

import json
import os
import secrets
import zipfile
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from crashcall_locator.geo import METRES_PER_DEGREE, Array
from crashcall_runtime.errors import UserError
from crashcall_store.records.folding import folded
from crashcall_store.records.maps import Place

FORMAT_VERSION = 1
EDGES_PER_BLOCK = 128
LANES_PER_BLOCK = 2 * EDGES_PER_BLOCK
UNITS_PER_DEGREE = 10_000_000  # OpenStreetMap's own precision, which fits 32 bits
SHORT_CUT_S = 600  # added to a turn into a local road, to steer the search; never part of a time


def graph_file(data_dir: Path) -> Path:
    return data_dir / "roads.graph"


@dataclass(frozen=True, eq=False)
class Graph:
    points: Array  # latitude and longitude in UNITS_PER_DEGREE, edge after edge
    first_point: Array  # by edge, with one more for the end
    length_m: Array  # by edge, as are the next six
    kind: Array
    name: Array
    local: Array
    off_ground: Array  # a tunnel or a bridge
    reachable: Array  # one can drive there from the network at large
    leavable: Array  # one can drive from there to the network at large
    lane_s: Array  # infinite for a closed lane
    first_turn: Array  # by lane, with one more for the end
    turn_to: Array
    turn_ds: Array  # tenths of a second
    boxes: Array  # rows of south, west, north and east in degrees; a column for each block
    tier: Array  # by block: 0 for main roads, 1 for those between, 2 for side streets
    names: list[str]
    places: list[Place]

    def shape(self, edge: int) -> Array:
        return self.points[self.first_point[edge] : self.first_point[edge + 1]] / UNITS_PER_DEGREE

    def name_of(self, edge: int) -> str | None:
        return self.names[self.name[edge]] or None

    def edges_in(self, blocks: Array) -> Array:
        starts = blocks * EDGES_PER_BLOCK
        return spans(starts, np.minimum(starts + EDGES_PER_BLOCK, len(self.kind)))

    def blocks_from_m(self, lat: float, lon: float) -> Array:
        """The distance to each block's box."""
        south, west, north, east = self.boxes
        up = np.maximum(np.maximum(south - lat, lat - north), 0)
        across = np.maximum(np.maximum(west - lon, lon - east), 0) * float(np.cos(np.radians(lat)))
        return np.asarray(np.sqrt(up * up + across * across) * METRES_PER_DEGREE)

    @cached_property
    def place_points(self) -> Array:
        return np.array([(place.lat, place.lon) for place in self.places]).reshape(-1, 2)

    @cached_property
    def folded_names(self) -> tuple[list[str], list[str]]:
        """Of the roads, and of the places."""
        return list(map(folded, self.names)), [folded(place.name) for place in self.places]

    def save(self, path: Path) -> None:
        """Replaces the file in one step, so that a reader finds the old graph or the new."""
        places = [place.model_dump() for place in self.places]
        about = json.dumps({"format": FORMAT_VERSION, "names": self.names, "places": places})
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
        try:
            with draft.open("wb") as file:
                np.savez(file, about=np.frombuffer(about.encode(), np.uint8), **arrays)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            raise UserError(f"cannot write {path}: {error.strerror}") from None
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file, np.load(file) as stored:
                about = json.loads(stored["about"].tobytes())
                if about["format"] != FORMAT_VERSION:
                    raise UserError(
                        f"{path} has format {about['format']} and this release reads format "
                        f"{FORMAT_VERSION}: import the roads again"
                    )
                # The first release marked no tunnels or bridges.
                found = {"off_ground": np.zeros_like(stored["local"]), **stored}
                arrays = {name: found[name] for name in _ARRAYS}
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError):
            raise UserError(f"{path} is damaged: import the roads again") from None
        return cls(**arrays, names=about["names"], places=[Place(**p) for p in about["places"]])


_ARRAYS = [field.name for field in fields(Graph) if field.name not in ("names", "places")]


def spans(starts: Array, stops: Array) -> Array:
    """Every index from each start up to its stop, in one array."""
    counts = stops - starts
    shifts = starts - (np.cumsum(counts) - counts)
    return np.asarray(np.arange(counts.sum()) + np.repeat(shifts, counts))
