"""Hosts that answer and are useless, a robot that drives about, and a fleet that is just noisy."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.fleet import drive, workload
from benchmarks.fleet.film_set import FilmSet, staleness_of
from benchmarks.fleet.lossy import LOSS
from benchmarks.fleet.rig import ROBOT, network, on_bed
from benchmarks.fleet.standby import events
from benchmarks.fleet.testbed import Access, TestBed
from benchmarks.fleet.wifi import TOPICS, WIFI

_RATE = 10.0
_RUNTIMES = {ROBOT: 0.4, "fog": 0.03, "spare": 0.05}  # so that the plan wants the fog back
_ALONE = {name: _RUNTIMES[name] for name in (ROBOT, "fog")}
_SLOW_LOAD_SECONDS = 1.0  # above the usual `recovery`, so that there is a standby
_SETTLE_SECONDS = 15.0
_LONGEST_RETURN_SECONDS = 90.0
_PROBLEM = """
objective: time
machines: {{{machines}}}
algorithms:
  detect:
    run: workload:AilingModel
    params: {{name: detect, load_seconds: {load_seconds}}}
    state: none
    compress: jpeg
    {keys}"""


def run(quick: bool) -> dict[str, Any]:
    seconds = 30 if quick else 600
    return {
        "useless hosts": useless_hosts((5,) if quick else (5, 25, 40)),
        "driving": driving(seconds),
        "healthy": healthy(seconds),
    }


def useless_hosts(durations: Sequence[float]) -> dict[str, Any]:
    """Each on a new fleet: the allocator grows slow to go back to a host that it keeps leaving."""
    figures = {}
    for ailment, seconds in itertools.product(("raises", "hangs", "slow"), durations):
        with _filming(_RUNTIMES, _SLOW_LOAD_SECONDS) as film:
            figures[f"{ailment} for {seconds} s"] = _ail(
                film, film.await_standby(), ailment, seconds
            )
    return figures


def driving(seconds: float, seed: int = 0) -> dict[str, Any]:
    """The router that knows the link has no cost of changing, and always a settled route."""
    watched = min(seconds / 10, 20)
    with _filming(_ALONE, keys="allowed: requester") as film:
        own = film.watch(watched)
    offloaded = {}
    with _filming(_ALONE, keys="allowed: fog") as film:
        for spell in (drive.link_at(each, 0) for each in drive.PLACES):
            _set_link(film.bed, spell)
            time.sleep(watched)
            offloaded[spell.bandwidth] = film.watch(watched)["staleness"]
    spells = list(drive.drive(seconds, seed))
    with _filming(_RUNTIMES) as film:
        began, epoch = time.monotonic(), film.rig.remote.status(0).map.epoch
        for spell, end in zip(spells, itertools.accumulate(x.seconds for x in spells), strict=True):
            _set_link(film.bed, spell)
            time.sleep(max(began + end - time.monotonic(), 0))
        times, end = _times(film, began), time.monotonic() - 1
        return {
            "longest_gap": np.diff([began, *times, end]).max(),
            "fewest_results_in_10_s": _counts(times, began, end, 10).min(),
            "own_results_in_10_s": 10 * own["results_a_second"],
            "staleness": staleness_of(film.sightings(), began, end),
            "foreseen_staleness": drive.foreseen(spells, offloaded, own["staleness"]),
            "own_staleness": own["staleness"],
            "offloaded_staleness": list(offloaded.values()),
            "maps": film.rig.remote.status(0).map.epoch - epoch,
        }


def healthy(seconds: float) -> dict[str, Any]:
    """One run in 20 is ten times slower, on every machine."""
    with _filming(_RUNTIMES, _SLOW_LOAD_SECONDS, "uneven") as film:
        film.bed.set_loss(LOSS)
        time.sleep(min(seconds, 60))
        began, epoch = time.monotonic(), film.rig.remote.status(0).map.epoch
        log = len(film.rig.supervisor.log_of(ROBOT))
        figures = film.watch(seconds)
        stamps = [stamp for _, _, stamp in events(film, "ran", began)]
        told = film.rig.supervisor.log_of(ROBOT)[log:]
        return figures | {
            "routes_left": told.count("in place of") + told.count("avoiding it"),
            "maps": film.rig.remote.status(0).map.epoch - epoch,
            "runs": len(stamps),
            "repeated": len(stamps) - len(set(stamps)),
        }


@contextlib.contextmanager
def _filming(
    runtimes: Mapping[str, float], load_seconds: float = 0, ailment: str = "", keys: str = ""
) -> Iterator[FilmSet]:
    machines = ", ".join(f"{x}: {{tier: {'robot' if x == ROBOT else 'fog'}}}" for x in runtimes)
    problem = _PROBLEM.format(machines=machines, load_seconds=load_seconds, keys=keys) + TOPICS
    with (
        network(dict.fromkeys(runtimes, Access()) | {ROBOT: WIFI}) as bed,
        on_bed(bed, problem) as rig,
    ):
        rig.release = os.environ.get(workload.RELEASE_VARIABLE, "")
        film = FilmSet(rig, bed)
        film.rate = _RATE
        rig.start("allocator")
        for name, seconds in runtimes.items():
            (rig.folder / workload.ailment_file(name)).write_text(ailment)
            variables = map(workload.variable, ("detect", "machine"))
            rig.start(name, dict(zip(variables, (f"{seconds}", name), strict=True)))
        film.start_camera()
        film.first_result(time.monotonic())
        time.sleep(_SETTLE_SECONDS)
        yield film


def _ail(film: FilmSet, host: str, ailment: str, seconds: float) -> dict[str, Any]:
    path, began = film.rig.folder / workload.ailment_file(host), time.monotonic()
    path.write_text(ailment)
    time.sleep(seconds)
    planned = film.rig.remote.status(0).map.hosts["detect"]
    path.write_text("")
    ended = time.monotonic()
    back = _await_use(film, host)
    few = np.flatnonzero(_counts(_times(film, began), began, ended, 1) < 0.9 * _RATE)
    return {
        "host": host,
        "seconds_to_90_percent": (few[-1] + 1) / 10 if len(few) else 0.0,
        "oldest_result": max((each.age for each in film.sightings(began)), default=None),
        "planned_at_its_end": planned,
        "seconds_until_in_use_again": back,
    }


def _await_use(film: FilmSet, host: str) -> float | None:
    """Until it runs most of a second's frames, and the others none."""
    began = time.monotonic()
    while (now := time.monotonic()) < began + _LONGEST_RETURN_SECONDS:
        time.sleep(0.5)
        machines = [machine for machine, _, _ in events(film, "ran", now - 0.5)]
        if {*machines} == {host} and len(machines) >= 0.8 * _RATE:
            return now - began
    return None


def _set_link(bed: TestBed, spell: drive.Spell) -> None:
    bed.set_loss(spell.loss, ROBOT)
    bed.set_bandwidth(ROBOT, spell.bandwidth)
    bed.set_latency(ROBOT, spell.latency)


def _times(film: FilmSet, since: float) -> list[float]:
    return [each.time for each in film.sightings(since)]


def _counts(times: Sequence[float], start: float, end: float, seconds: float) -> np.ndarray:
    """Of the results in each window of that length. One begins every tenth of a second."""
    starts = np.arange(start, end - seconds, 0.1)
    return np.searchsorted(times, starts + seconds) - np.searchsorted(times, starts)
