"""A stop in a ditch, a hedge or snow: no spike, but longer and harder than tyres can brake."""

import numpy as np

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion import motion
from crashcall_detection.fusion.evidence import Evidence, if_stopped, unless_it_drove_on
from crashcall_detection.fusion.pulses import measure
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import sizes

_BEYOND_TYRES_G = 1.2
_OFF_ROAD_G = 0.9  # more than tyres give on ground that shakes a vehicle by _OFF_ROAD_SHAKE_G
_OFF_ROAD_SHAKE_G = 0.45
_SHORTEST_S = 0.55
_SMOOTHING_S = 0.2


def find_soft_stops(scene: Scene) -> list[Evidence]:
    trace = scene.trace
    level_g = sizes(trace.smoothed(scene.level_g, _SMOOTHING_S))
    if level_g.max() < _OFF_ROAD_G:
        return []
    # Gravity seen by a tilted unit is level too, but then the vertical has gone.
    vertical_g = trace.smoothed(scene.vertical_g, _SMOOTHING_S)
    hard = (level_g >= _OFF_ROAD_G) & (vertical_g > 0.6)
    # The vector's length is right on a slope too, and when gravity is not yet well known.
    beyond = np.hypot(level_g, np.minimum(vertical_g, 1.1)) >= np.hypot(_BEYOND_TYRES_G, 1)
    # A short pulse, smeared by the smoothing, does not count as long.
    steady = sizes(trace.smoothed(scene.level_g, 0.05)) >= _OFF_ROAD_G
    found = []
    for start_s, end_s in trace.stretches(hard, 0.1):
        part = trace.between(start_s, end_s)
        steps_s = trace.step_s[part]
        beyond_s = float(steps_s @ (steady & beyond)[part])
        off_road = (scene.shake_between(start_s, end_s) or 0) >= _OFF_ROAD_SHAKE_G
        if beyond_s >= _SHORTEST_S or (off_road and steps_s @ steady[part] >= _SHORTEST_S):
            found += _weigh(scene, start_s, end_s, surely=beyond_s >= _SHORTEST_S)
    return found


def _weigh(scene: Scene, start_s: float, end_s: float, *, surely: bool) -> list[Evidence]:
    start_s = float(scene.trace.time_s[scene.trace.between(start_s - 0.1, end_s).start])
    pulse = measure(scene, start_s, end_s)
    if pulse.square and pulse.top.limit_g > 7:  # a stuck sensor
        return []
    part = scene.trace.between(start_s, end_s)
    lost_kmh = sizes(scene.level_g[part].T @ scene.trace.step_s[part]) * KMH_PER_G_S
    reason = f"Lost {lost_kmh:.0f} km/h in {end_s - start_s:.1f} s, more than brakes can do"
    evidence = Evidence(start_s, end_s, reason, pulse=pulse)
    if scene.must_wait(end_s + _SMOOTHING_S):
        return [evidence.pending()]
    outcome = motion.by_any_means(scene, start_s, slowing_g=0.3)
    outcome = outcome.not_before(end_s)
    return [evidence.given(outcome, (unless_it_drove_on if surely else if_stopped)("moderate"))]
