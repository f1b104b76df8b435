"""Checks the injury model against a table of NASS-CDS occupants, on years it was not fitted to."""

import argparse
import csv
import gzip
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast, get_args

import numpy as np

from crashcall_detection.injury import HIGH, RAISED, band, probability
from crashcall_schemas.distance import KMH_PER_MPH
from crashcall_schemas.events import Direction, InjuryRisk

Row = dict[str, str]

_COLUMNS = {
    "vehicle", "year", "weight", "model_year", "delta_v_kmh", "direction", "rollover", "iss",
    "died",
}  # fmt: skip
_FIRST_TEST_YEAR = 2011
_OLDEST_MODEL_YEAR = 2000
_MAX_WEIGHT = 5000  # a few rows stand for so many crashes that they would decide everything
_SEVERE_ISS = 15
# For one occupant's MAIS 3+, by delta-V in mph: NHTSA, DOT HS 813 219.
_NHTSA = {"all": (-6.9540, 0.1637), "front": (-6.9774, 0.1620), "rear": (-8.0329, 0.1793)}


class Case(NamedTuple):
    delta_v_kmh: float
    direction: Direction
    weight: float
    severe: bool


def nhtsa_probability(delta_v_kmh: float, direction: str) -> float:
    """The published curve that ours is compared with. It has none for the sides."""
    intercept, per_mph = _NHTSA.get(direction, _NHTSA["all"])
    return 1 / (1 + math.exp(-intercept - per_mph * delta_v_kmh / KMH_PER_MPH))


def read_cases(path: Path) -> list[Case]:
    """One for each vehicle of the test years."""
    vehicles: dict[str, list[Row]] = defaultdict(list)
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file, restval="")
        if missing := _COLUMNS - set(rows.fieldnames or ()):
            raise ValueError(f"it lacks the columns {', '.join(sorted(missing))}")
        for row in filter(_is_covered, rows):
            vehicles[row["vehicle"]].append(row)
    return list(filter(None, map(_case, vehicles.values())))


def _is_covered(row: Row) -> bool:
    return (
        float(row["year"] or 0) >= _FIRST_TEST_YEAR
        and float(row["model_year"] or 0) >= _OLDEST_MODEL_YEAR
        and 0 < float(row["weight"] or 0) < _MAX_WEIGHT
        and float(row["delta_v_kmh"] or 0) > 0
        and row["direction"] in get_args(Direction)
        and float(row["rollover"] or 1) == 0
    )


def _case(occupants: list[Row]) -> Case | None:
    """None if nobody is known to be severely injured, and somebody's outcome is unknown."""
    severe = any(float(o["died"] or 0) or float(o["iss"] or 0) >= _SEVERE_ISS for o in occupants)
    if not (severe or all(o["iss"] for o in occupants)):
        return None
    row = occupants[0]
    direction = cast(Direction, row["direction"])
    return Case(float(row["delta_v_kmh"]), direction, float(row["weight"]), severe)


def score(cases: Sequence[Case]) -> dict[str, object]:
    """Every share is weighted, since the survey oversamples severe crashes."""
    ours = [probability(case.delta_v_kmh, case.direction) for case in cases]
    published = [nhtsa_probability(case.delta_v_kmh, case.direction) for case in cases]
    return {
        "vehicles": len(cases),
        "severe": sum(case.severe for case in cases),
        "observed": _share([case for case in cases if case.severe], cases),
        "predicted": round(float(np.average(ours, weights=[case.weight for case in cases])), 4),
        "auc": _auc(cases, ours),
        "nhtsa_auc": _auc(cases, published),
        "thresholds": {str(least): _caught(cases, ours, least) for least in (HIGH, RAISED)},
        "bands": {risk: _in_band(cases, risk) for risk in get_args(InjuryRisk)},
    }


def _share(some: Sequence[Case], among: Sequence[Case]) -> float | None:
    total = sum(case.weight for case in among)
    return round(sum(case.weight for case in some) / total, 4) if total else None


def _caught(cases: Sequence[Case], risks: list[float], least: float) -> dict[str, float | None]:
    right = [
        case for case, risk in zip(cases, risks, strict=True) if (risk >= least) == case.severe
    ]
    return {
        name: _share([c for c in right if c.severe == side], [c for c in cases if c.severe == side])
        for name, side in (("sensitivity", True), ("specificity", False))
    }


def _in_band(cases: Sequence[Case], risk: InjuryRisk) -> dict[str, float | None]:
    inside = [case for case in cases if band(case.delta_v_kmh, case.direction) == risk]
    severe = [case for case in inside if case.severe]
    return {
        "of_vehicles": _share(inside, cases),
        "observed": _share(severe, inside),
        "of_severe": _share(severe, [case for case in cases if case.severe]),
    }


def _auc(cases: Sequence[Case], risks: list[float]) -> float:
    """The chance that a severe case has the higher risk of a pair. A tie counts as half."""
    _, level = np.unique(risks, return_inverse=True)
    severe = np.bincount(level, [case.weight * case.severe for case in cases])
    other = np.bincount(level, [case.weight * (not case.severe) for case in cases])
    return round(float(severe @ (other.cumsum() - other / 2) / severe.sum() / other.sum()), 3)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="CSV, or .csv.gz, with a row for each occupant")
    table = parser.parse_args(argv).table
    try:
        cases = read_cases(table)
    except (OSError, EOFError, ValueError, csv.Error) as error:
        parser.error(f"cannot read {table}: {error}")
    if len({case.severe for case in cases}) < 2:
        parser.error(f"{table} needs both outcomes among crashes from {_FIRST_TEST_YEAR} on")
    print(json.dumps(score(cases), indent=2))


if __name__ == "__main__":
    main()
