"""Times the locator on a generated city of a million junctions, with 1,000 responders.

A real map of as many nodes is easier, since most of its nodes only shape the roads.
"""

import argparse
import json
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import osmium
from osmium.osm.mutable import Node, Way

from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.ranking import find_help
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.graph import Graph, graph_file
from crashcall_locator.roads.importing import import_roads
from crashcall_schemas.registry import Responder
from crashcall_store.records.maps import Nearest, NearestQuestion

Figures = dict[str, float]

_SOUTH_WEST = np.array([40.0, -100.0])
_BLOCK_DEG = np.array([0.0009, 0.0012])  # about 100 m each way
_BRIDGE_EVERY = 40  # streets
_HOSPITAL_EVERY = 20  # responders


def write_city(path: Path, side: int) -> None:
    """A grid with main roads, one-way side streets, and a river across the middle."""
    jitter = np.random.default_rng(1).uniform(-0.15, 0.15, (side * side, 2))
    points = _SOUTH_WEST + (np.indices((side, side)).reshape(2, -1).T + jitter) * _BLOCK_DEG
    ids = np.arange(1, side * side + 1).reshape(side, side)
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for number, (lat, lon) in enumerate(points.tolist(), 1):
            writer.add_node(Node(id=number, location=(lon, lat)))
        for street in range(side):
            across = np.split(ids[:, street], [side // 2] if street % _BRIDGE_EVERY else [])
            for part, line in enumerate([ids[street], *across]):
                writer.add_way(
                    Way(id=3 * street + part + 1, nodes=line.tolist(), tags=_tags(street))
                )


def _tags(street: int) -> dict[str, str]:
    if street % 40 == 0:
        return {"highway": "primary", "maxspeed": "45 mph"}
    if street % 8 == 0:
        return {"highway": "secondary", "maxspeed": "35 mph"}
    return {"highway": "residential", "oneway": ("no", "yes", "no", "-1")[street % 4]}


def _measure_import(folder: Path) -> Figures:
    started = time.perf_counter()
    import_roads(folder / "city.osm.pbf", folder)
    return {
        "import_s": time.perf_counter() - started,
        "import_peak_mb": _peak_mb(),
        "graph_mb": graph_file(folder).stat().st_size / 1e6,
    }


def _measure_crashes(
    folder: Path, side: int, responders: int, crashes: int, checks: int
) -> Figures:
    started = time.perf_counter()
    router = Router(Graph.load(graph_file(folder)))
    load_s = time.perf_counter() - started
    random = np.random.default_rng(2)
    places = _SOUTH_WEST + random.uniform(0, side - 1, (responders + crashes, 2)) * _BLOCK_DEG
    roster = Roster(_responder(n, lat, lon) for n, (lat, lon) in enumerate(places[:responders]))
    questions = [NearestQuestion(lat=lat, lon=lon) for lat, lon in places[responders:]]
    answers, times_ms, cpu_ms = [], [], []
    for question in questions:
        started, cpu_started = time.perf_counter(), time.process_time()
        answers.append(find_help(question, roster.bases, roster.hospitals, router))
        times_ms.append(1000 * (time.perf_counter() - started))
        cpu_ms.append(1000 * (time.process_time() - cpu_started))
    return {
        "load_s": load_s,
        "p50_ms": float(np.percentile(times_ms, 50)),
        "p99_ms": float(np.percentile(times_ms, 99)),
        "p99_cpu_ms": float(np.percentile(cpu_ms, 99)),
        "peak_mb": _peak_mb(),
        "first_by_road": sum(answer.responders[0].method == "road" for answer in answers),
    } | _check(router.graph, roster, questions[:checks], answers)


def _responder(number: int, lat: float, lon: float) -> Responder:
    kind = "ambulance" if number % _HOSPITAL_EVERY else "hospital"
    return Responder(responder_id=f"r{number}", kind=kind, lat=lat, lon=lon)


def _check(
    graph: Graph, roster: Roster, questions: list[NearestQuestion], answers: list[Nearest]
) -> Figures:
    """How much slower the chosen drives are than those of a search over the whole map."""
    whole = Router(graph, windows=[len(graph.tier)])
    lost_s = [(0.0, 0.0)]
    for question, answer in zip(questions, answers, strict=False):
        best = find_help(question, roster.bases, roster.hospitals, whole)
        lost_s.append(
            (
                answer.responders[0].eta_s - best.responders[0].eta_s,
                answer.hospitals[0].eta_s - best.hospitals[0].eta_s,
            )
        )
    first_s, hospital_s = np.max(lost_s, axis=0)
    return {"worst_first_lost_s": first_s, "worst_hospital_lost_s": hospital_s}


def _peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="junctions along each side")
    parser.add_argument("--responders", type=int, default=1000)
    parser.add_argument("--crashes", type=int, default=1000)
    parser.add_argument("--checks", type=int, default=20, help="crashes to route on the whole map")
    args = parser.parse_args()
    # A fresh process for each step, so that each has its own peak of memory.
    steps = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as name, steps:
        folder, sizes = Path(name), (args.side, args.responders, args.crashes, args.checks)
        steps.submit(write_city, folder / "city.osm.pbf", args.side).result()
        figures = steps.submit(_measure_import, folder).result()
        figures |= steps.submit(_measure_crashes, folder, *sizes).result()
    rounded = {name: round(value, 2) for name, value in figures.items()}
    print(json.dumps({"nodes": args.side**2, **vars(args), **rounded}))


if __name__ == "__main__":
    main()
