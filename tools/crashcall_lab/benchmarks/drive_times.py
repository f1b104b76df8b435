"""Scores the locator's first choice against another router's driving times."""

import argparse
import csv
import json
from pathlib import Path

import numpy as np

from crashcall_files.registry import read_responders
from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.ranking import find_help
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.importing import build_graph
from crashcall_store.records.maps import NearestQuestion


def score(roster: Roster, router: Router | None, table: Path) -> dict[str, float]:
    """A choice is good if it is within 30 s or 10% of the fastest."""
    good, ratios = [], []
    with table.open() as file:
        for row in csv.DictReader(file):
            site = NearestQuestion(lat=row.pop("lat"), lon=row.pop("lon"))
            seconds = {responder_id: float(cell) for responder_id, cell in row.items()}
            first = find_help(site, roster.bases, roster.hospitals, router).responders[0]
            chosen_s, best_s = seconds[first.responder_id], min(seconds.values())
            good.append(chosen_s <= max(best_s + 30, best_s * 1.1))
            ratios.append(first.eta_s / max(chosen_s, 1))
    return {"sites": len(good), "good": sum(good), "eta_ratio": round(float(np.median(ratios)), 2)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("roads", type=Path)
    parser.add_argument("responders", type=Path)
    parser.add_argument("times", type=Path, help="CSV: lat, lon, and seconds by responder id")
    args = parser.parse_args()
    roster = Roster(read_responders(args.responders))
    for method, router in (("road", Router(build_graph(args.roads))), ("straight_line", None)):
        print(json.dumps({"method": method, **score(roster, router, args.times)}))


if __name__ == "__main__":
    main()
