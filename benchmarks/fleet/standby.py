"""A model that loads for 7 s: how long do results stop, what runs twice, and who loads it?"""

from __future__ import annotations

import time
from collections import Counter
from functools import partial
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.film_set import FilmSet
from benchmarks.fleet.lossy import LOSS
from benchmarks.fleet.rig import ROBOT, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access
from benchmarks.fleet.wifi import TOPICS, WIFI, work_on

_PROBLEM = f"""
machines: {{robot: {{tier: robot}}, fog: {{tier: fog}}, spare: {{tier: fog}}}}
algorithms:
  detect:
    run: workload:SlowModel
    params: {{name: detect, load_seconds: 7}}
    state: none
    compress: jpeg{TOPICS}
"""
_SERVERS = ("fog", "spare")
_POOR_WIFI = Access(0.04, 8 * MBIT)


def run(quick: bool) -> dict[str, Any]:
    rounds, seconds = (1, 5) if quick else (3, 60)
    figures: dict[str, Any] = {}
    servers = dict.fromkeys(_SERVERS, Access())
    with network({ROBOT: WIFI, **servers}) as bed, on_bed(bed, _PROBLEM) as rig:
        film = FilmSet(rig, bed)
        figures["first start"] = _start_all(film)
        figures["steady link"] = gaps(film, rounds)
        figures["restarted robot"] = _restart_robot(film)
        rig.supervisor.stop()
        figures["restarted fleet"] = _start_all(film)
        bed.set_loss(LOSS)
        figures["with loss"] = _repeats(film, seconds) | gaps(film, rounds)
    with network({ROBOT: _POOR_WIFI, **servers}) as bed, on_bed(bed, _PROBLEM) as rig:
        film = FilmSet(rig, bed)
        _start_all(film)
        bed.set_loss(LOSS)
        figures["poor link with loss"] = _repeats(film, seconds) | gaps(film, rounds)
    return figures


def gaps(film: FilmSet, rounds: int) -> dict[str, Any]:
    found: dict[str, Any] = {"killed": [], "cut off": []}
    for _ in range(rounds):
        host = film.await_standby()
        found["killed"].append(film.gap_after(partial(film.rig.supervisor.kill, host)))
        _start(film, host)
        host = film.await_standby()
        found["cut off"].append(film.gap_after(partial(film.bed.partition, host)))
        film.bed.partition(host, cut=False)
    return found


def _start(film: FilmSet, name: str) -> None:
    film.rig.start(name, {**work_on(name), workload.variable("machine"): name})


def _start_all(film: FilmSet) -> dict[str, Any]:
    began = time.monotonic()
    film.start_camera()
    film.rig.start("allocator")
    for name in (*_SERVERS, ROBOT):
        _start(film, name)
    first = film.first_result(began)
    host = film.await_standby()
    loads = events(film, "loaded", began)
    ready = min(when for machine, when, _ in loads if machine != ROBOT)
    return {
        "seconds_from_a_loaded_server_to_a_result": first.time - ready,
        "age_of_that_result": first.age,
        "host": host,
        "loads": Counter(machine for machine, _, _ in events(film, "loading", began)),
    }


def _restart_robot(film: FilmSet) -> dict[str, Any]:
    film.await_standby()
    film.rig.supervisor.kill(ROBOT)
    time.sleep(5)
    began = time.monotonic()
    _start(film, ROBOT)
    first = film.first_result(began)
    time.sleep(15)
    loads = Counter(machine for machine, _, _ in events(film, "loading", began))
    return {"seconds_from_its_start_to_a_result": first.time - began, "loads": loads}


def _repeats(film: FilmSet, seconds: float) -> dict[str, Any]:
    film.await_standby()
    began, served = time.monotonic(), film.watch(seconds)
    stamps = [stamp for _, _, stamp in events(film, "ran", began)]
    return served | {"runs": len(stamps), "repeated": len(stamps) - len(set(stamps))}


def events(film: FilmSet, kind: str, since: float) -> list[tuple[str, float, str]]:
    """The machine, the time and the detail of each that the model has noted."""
    lines = (film.rig.folder / workload.EVENTS).read_text().splitlines()
    noted = ((what, m, float(when), x) for what, m, when, x in map(str.split, lines))
    return [event[1:] for event in noted if event[0] == kind and event[2] >= since]
