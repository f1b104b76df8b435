"""A stop in a ditch, a hedge or snow: no spike, but longer and harder than tyres can brake."""

import numpy as np

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.facts import Event, holding
from crashcall_detection.fusion.scene import CELL_S, Scene, foremost, level_part, stretches
from crashcall_detection.fusion.shape import shape_of
from crashcall_detection.fusion.trace import sizes

_BEYOND_TYRES_G = 1.2
_OFF_ROAD_G = 0.9  # more than tyres give on ground that shakes a vehicle by _OFF_ROAD_SHAKE_G
_OFF_ROAD_SHAKE_G = 0.45
_SHORTEST_S = 0.55
_SMOOTHING_S = 0.2
_MAX_STOPS = 3


def find_soft_stops(scene: Scene) -> list[Event]:
    felt_g = scene.smoothed(_SMOOTHING_S)
    level_g, vertical_g = sizes(level_part(felt_g, scene.up)), felt_g @ scene.up
    # Gravity seen by a tilted unit is level too, but then the vertical has gone.
    spans = stretches((level_g >= _OFF_ROAD_G) & (vertical_g > 0.6), 0.1)
    spans = [(start_s, end_s) for start_s, end_s in spans if end_s - start_s >= _SHORTEST_S]
    found = []
    for start_s, end_s in foremost(spans, _MAX_STOPS):
        part = scene.cells(start_s, end_s)
        # The vector's length is right on a slope too, and when gravity is not yet well known.
        length_g = np.hypot(level_g[part], np.minimum(vertical_g[part], 1.1))
        # A short pulse, smeared by the smoothing, does not count as long.
        steady = sizes(level_part(scene.smoothed(0.05)[part], scene.up)) >= _OFF_ROAD_G
        dragged = (
            steady & (length_g >= np.hypot(_BEYOND_TYRES_G, 1))
        ).sum() * CELL_S >= _SHORTEST_S
        off_road = (scene.shake_between(start_s, end_s) or 0) >= _OFF_ROAD_SHAKE_G
        ploughed = off_road and steady.sum() * CELL_S >= _SHORTEST_S
        if (dragged or ploughed) and not shape_of(scene, start_s - _SMOOTHING_S, end_s).stuck:
            found.append(_as_event(scene, start_s - 0.1, end_s, bool(dragged), bool(ploughed)))
    return found


def _as_event(scene: Scene, start_s: float, end_s: float, dragged: bool, ploughed: bool) -> Event:
    start_s = float(scene.trace.time_s[scene.trace.between(start_s, end_s).start])
    gained = scene.accel_g[scene.cells(start_s, end_s)].sum(axis=0) * CELL_S * KMH_PER_G_S
    lost_kmh = sizes(level_part(gained, scene.up))
    reason = f"Lost {lost_kmh:.0f} km/h in {end_s - start_s:.1f} s, more than brakes can do"
    unfinished = scene.must_wait(end_s + _SMOOTHING_S)
    facts = {} if unfinished else holding(end_s, {"dragged": dragged, "ploughed": ploughed})
    return Event(start_s, end_s, reason, facts, unfinished)
