"""How long a worker has to end, and the words for one that did not."""

from __future__ import annotations

import signal

from roboalloc_ros.fleet.workers.stopping import TERMINATE_SECONDS
from roboalloc_ros.model.parts import STOP_SECONDS, Algorithm
from roboalloc_ros.model.units import format_seconds

GRACE_SECONDS = 0.8
"""For a worker's own tidying up. With it, a machine that has nothing to save ends within 2 s."""
FORCED = {128 + number: number for number in (signal.SIGTERM, signal.SIGKILL)}
"""The exit statuses by which a worker tells of the signal that its node needed, as a shell does."""


def stop_timeout(algorithm: Algorithm) -> float:
    """How long its node has after SIGINT."""
    return algorithm.node.stop_timeout if algorithm.node else STOP_SECONDS


def worker_seconds(algorithm: Algorithm) -> float:
    """From when its worker is told to stop until that is killed."""
    if algorithm.command:
        return stop_timeout(algorithm) + TERMINATE_SECONDS + GRACE_SECONDS
    return STOP_SECONDS if algorithm.holds_state else GRACE_SECONDS


def words_for_forced(algorithm: Algorithm, number: signal.Signals) -> str:
    how = "terminated" if number == signal.SIGTERM else "killed, as SIGTERM did not end it"
    waited = format_seconds(stop_timeout(algorithm))
    remedy = (
        "If it needs longer, raise its 'stop_timeout'"
        if algorithm.node
        else "Only a topic node can be given longer, by 'stop_timeout'"
    )
    return (
        f"the node of {algorithm.name} did not end within {waited} of SIGINT, and was {how}; "
        f"what it was saving may be incomplete. {remedy}"
    )


def words_for_killed(algorithm: Algorithm, seconds: float) -> str:
    """For a worker that its executor had to kill."""
    words = f"{algorithm.name} did not end within {format_seconds(seconds)}, and was killed"
    is_cut_short = algorithm.node and seconds < worker_seconds(algorithm)
    why = ". One that has hung or taken too much memory does not get its whole 'stop_timeout'"
    return f"{words}; what it was saving may be incomplete{why if is_cut_short else ''}"
