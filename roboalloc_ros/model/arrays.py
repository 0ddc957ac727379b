"""The array types and stand-ins for infinity that the model and the solver share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Indices = Any
"""An index, or an array of them that broadcasts with the others of a call."""

# Both are finite, so that they can be added, averaged and squared without making NaN.
FAR = 1e60
"""The time of what cannot happen: a move with no route, or a run on a struck host."""
IGNORED = -1e120
"""The time from an algorithm to the end of a request that does not need it."""
NEVER = 1e45
"""Any time above this came from FAR."""


def add_up(groups: Ints, figures: Floats, count: int = 0) -> Floats:
    """The sum of the `figures` in each of at least `count` groups."""
    return np.asarray(np.bincount(groups, figures, count), float)


def least_by(groups: Ints, figures: Floats, count: int) -> Floats:
    """The least of the `figures` in each of `count` groups; infinite in one that has none."""
    least = np.full(count, np.inf)
    np.minimum.at(least, groups, figures)
    return least
