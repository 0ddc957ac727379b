"""ResNet-50 on a real camera's frames, for a slow robot on Wi-Fi. `make vision` installs it."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import psutil

from benchmarks.fleet.film_set import FilmSet
from benchmarks.fleet.lossy import LOSS
from benchmarks.fleet.rig import PATIENCE, ROBOT, network, on_bed
from benchmarks.fleet.standby import gaps
from benchmarks.fleet.testbed import Access
from benchmarks.fleet.wifi import WIFI
from benchmarks.fleet.workload import RELEASE_VARIABLE
from roboalloc_ros.examples.vision import fleet
from roboalloc_ros.model.file import loads

_ROBOTS_SHARE_OF_A_CORE = 0.3
_SETTLING_SECONDS = 25


def run(quick: bool) -> dict[str, Any]:
    rounds, seconds = (1, 5) if quick else (2, 20)
    if release := os.environ.get(RELEASE_VARIABLE):
        return {"this": _offloaded("", seconds), "the release": _offloaded(release, seconds)}
    with _serving() as film:
        _await_trial(film)
        rig, bed = film.rig, film.bed
        measured = loads(rig.remote.snapshot(True, PATIENCE)).algorithms[fleet.ALGORITHM]
        figures: dict[str, Any] = {"runtimes": measured.runtime, "resident": measured.resident}
        figures["as planned"] = _served(film, seconds)
        bed.set_loss(LOSS)
        figures["with loss"] = _served(film, seconds)
        bed.set_loss(0.0)
        figures["gaps"] = gaps(film, rounds)
        rig.place("requester")
        # So slow a robot can take longer to load the model than the switch waits for it.
        film.first_result(time.monotonic() + seconds / 2)
        figures["on the robot"] = _served(film, seconds)
        return figures


def _offloaded(release: str, seconds: float) -> dict[str, float]:
    """The robot may not run the model, so that its trial disturbs neither side."""
    with _serving(release, "    allowed: fog\n") as film:
        return _served(film, seconds)


@contextlib.contextmanager
def _serving(release: str = "", more_keys: str = "") -> Iterator[FilmSet]:
    machines = {ROBOT: replace(WIFI, cpu=_ROBOTS_SHARE_OF_A_CORE)}
    machines |= dict.fromkeys(fleet.SERVERS, Access())
    problem = fleet.problem_text(fleet.model_folder(fleet.LARGE_MODEL), threads=1) + more_keys
    with network(machines) as bed, on_bed(bed, problem) as rig:
        film, rig.release = FilmSet(rig, bed), release
        for name in ("allocator", *machines):
            rig.start(name)
        film.start_camera(result="visualization_msgs/msg/Marker")
        film.first_result(time.monotonic())
        time.sleep(_SETTLING_SECONDS)
        yield film


def _await_trial(film: FilmSet) -> None:
    """The robot measures the model once. The figures are of the time after that."""
    remote = film.rig.remote
    remote.listen_to_machines()

    def is_over(_: object) -> bool:
        robot = remote.profiles.get(ROBOT)
        return bool(robot and robot.algorithms[0].resident_bytes)

    remote.status(3 * PATIENCE, is_over)


def _served(film: FilmSet, seconds: float) -> dict[str, float]:
    served = film.watch(seconds)
    main = psutil.Process(film.rig.supervisor.running[ROBOT].pid)
    family = [main, *main.children(recursive=True)]
    return served | {"robot_bytes": sum(each.memory_info().rss for each in family)}
