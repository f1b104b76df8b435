"""A unit's third axis, from the other two."""

import numpy as np
from numpy.typing import NDArray


def leftward(up: NDArray[np.float64], forward: NDArray[np.float64]) -> NDArray[np.float64]:
    (a, b, c), (x, y, z) = up.tolist(), forward.tolist()  # np.cross takes ten times as long
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])
