"""How runtimes vary. The model and the simulation assume the same shape.

A run takes a steady part of the mean, and a further time from a gamma distribution. With a small
spread that is a bell. With a large one, most runs are quick and a few are many times slower.
"""

from __future__ import annotations

from roboalloc_ros.model.parts import Algorithm, Machine

USUAL_SPREAD = 0.05
"""The standard deviation of a runtime, as a share of it, where the file gives none."""
STEADY_SHARE = 0.6
"""Where one run in 20 is ten times slower, the others take about this much of the mean."""


def gamma_of(spread: float) -> tuple[float, float]:
    """The shape and scale of the varying part, for a mean of 1 and a `spread` above 0."""
    varying = 1 - STEADY_SHARE
    return (varying / spread) ** 2, spread**2 / varying


def deviation_on(algorithm: Algorithm, machine: Machine) -> float:
    """The standard deviation of the algorithm's runtime there, in seconds."""
    given = algorithm.spread_on(machine)
    return USUAL_SPREAD * (algorithm.runtime_on(machine) or 0.0) if given is None else given
