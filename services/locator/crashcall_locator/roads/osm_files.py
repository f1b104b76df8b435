"""Reading OpenStreetMap files, whatever their order, ids or name."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import osmium

from crashcall_runtime.errors import UserError

Point = tuple[int, int]  # latitude and longitude, in ten-millionths of a degree


def is_map(path: Path) -> bool:
    return path.name.lower().endswith((".osm", ".osm.gz", ".osm.bz2", ".pbf"))


class OsmFile:
    """Each kind of object has its own pass, since some exports put ways before their nodes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # Absolute, because osmium would download a path that looks like a URL.
        self._file = osmium.io.File(str(path.absolute()), _format_of(path))
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()

    def nodes(self, *keys: str) -> Iterator[Any]:
        """Those with one of the keys. Read them before the ways, which need their positions."""
        found = self._read(osmium.osm.NODE, self._locations, osmium.filter.KeyFilter(*keys))
        return (node for node in found if node.location.valid())

    def ways(self, *keys: str) -> Iterator[Any]:
        """Those with one of the keys, or all."""
        wanted = [osmium.filter.KeyFilter(*keys)] if keys else []
        return self._read(osmium.osm.WAY, *wanted, self._locations)

    def relations(self, *keys: str) -> Iterator[Any]:
        return self._read(osmium.osm.RELATION, osmium.filter.KeyFilter(*keys))

    def points(self, way: Any) -> Iterator[tuple[int, Point | None]]:
        """A way's node ids and positions. An extract has none for the nodes beyond its border."""
        for node in way.nodes:
            at = node.location
            if at.valid():
                yield node.ref, (at.y, at.x)
            else:
                yield node.ref, self._drafts.get(node.ref) if node.ref < 0 else None

    @cached_property
    def _drafts(self) -> dict[int, Point]:
        """Editors give new nodes negative ids, which osmium's index does not hold."""
        nodes = self._read(osmium.osm.NODE)
        return {
            n.id: (n.location.y, n.location.x) for n in nodes if n.id < 0 and n.location.valid()
        }

    def _read(self, entities: Any, *handlers: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self._file, entities)
        for handler in handlers:
            processor.with_filter(handler)
        try:
            yield from processor
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise UserError(
                f"{self._path} is cut short, damaged, or not OpenStreetMap data in UTF-8 "
                f"({error}): download or export it again"
            ) from None


def _format_of(path: Path) -> str:
    """By content, since a browser may unpack a download and keep its name."""
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\x1f\x8b"):
        return "osm.gz"
    if head.startswith(b"BZh"):
        return "osm.bz2"
    return "pbf" if b"OSMHeader" in head else "osm"


def name_in(tags: Any, *keys: str) -> str | None:
    """The first of these tags that is set, as one line of at most 120 characters."""
    for key in keys:
        printable = (c if c.isprintable() else " " for c in tags.get(key, ""))
        if name := " ".join("".join(printable).split())[:120]:
            return name
    return None
