"""Seeded fleets at work: robots with cameras, on sites that each have a fog, and clouds beyond."""

from __future__ import annotations

import math
import random

from benchmarks.solver.families import GRAPHS
from roboalloc_ros.model.parts import AUTO, REQUESTER, Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem

_MBIT = 125_000


def varied_fleet(seed: int) -> Problem:
    """8 to 40 robots, 1 to 10 algorithms, and from a fifth to twice what the servers can do."""
    rng = random.Random(f"varied {seed}")
    sites = rng.randint(2, 4)
    servers = sites + rng.randint(1, 3)
    pressure = _between(rng, 0.2, 2.0)
    return loaded_fleet(rng.randint(8, 40), rng.randint(1, 10), sites, servers, pressure, seed)


def loaded_fleet(
    robots: int, count: int, sites: int, servers: int, pressure: float, seed: int
) -> Problem:
    """`pressure` is the demand for the heaviest algorithm, over what all servers can do of it."""
    rng = random.Random(f"loaded {seed}")
    fogs = [f"fog{site}" for site in range(sites)]
    speeds = {fog: rng.uniform(0.7, 1.4) for fog in fogs}
    speeds |= {f"cloud{n}": rng.uniform(1.2, 3.0) for n in range(servers - sites)}
    has_cores = rng.random() < 0.4
    rates = rng.choice([(10,), (15,), (5, 10, 15), (2, 10, 30)])
    windows: list[int | str] = [1, 1, 1, 2, AUTO]
    in_flight = rng.choice(windows)
    machines = [
        Machine(
            f"r{n}",
            "robot",
            rng.choice(["pi4", "pi4", "pi5"]) if n > 1 else f"pi{4 + n}",
            reserved=400e6,
            rate=rng.choice(rates),
            in_flight=in_flight,
            cores=4 if has_cores else None,
        )
        for n in range(robots)
    ]
    machines += [
        Machine(name, name.rstrip("0123456789"), cores=rng.choice([2, 4, 8]) if has_cores else None)
        for name in speeds
    ]
    demand = sum(machine.rate for machine in machines if isinstance(machine.rate, int | float))
    algorithms = _algorithms(rng, count, speeds, pressure * sum(speeds.values()) / demand)
    return Problem(
        {each.name: each for each in algorithms},
        {each.name: each for each in machines},
        tuple(_links(rng, robots, fogs, list(speeds)[sites:])),
        objective="time",
        queueing=True,
    )


def _algorithms(
    rng: random.Random, count: int, speeds: dict[str, float], heaviest: float
) -> list[Algorithm]:
    graph = GRAPHS[rng.choice(list(GRAPHS))](rng, count)
    weights = [_between(rng, 0.05, 1.0) for _ in graph]
    algorithms = []
    for index, after in enumerate(graph):
        workers = rng.choice([1, 1, 1, 2])
        seconds = workers * heaviest * weights[index] / max(weights)
        slower = _between(rng, 3, 15)
        runtime = {name: seconds / speed for name, speed in speeds.items()}
        runtime |= {"pi4": seconds * slower, "pi5": seconds * slower / 2}
        algorithms.append(
            Algorithm(
                f"a{index}",
                tuple(f"a{earlier}" for earlier in after),
                runtime,
                input=0 if after else round(_between(rng, 1e4, 1.5e5)),
                output=round(_between(rng, 200, 5e4)),
                resident=round(_between(rng, 1e7, 2e8)),
                allowed=(REQUESTER, *speeds),
                workers=workers,
            )
        )
    return algorithms


def _links(rng: random.Random, robots: int, fogs: list[str], clouds: list[str]) -> list[Link]:
    """A robot is linked to its site's fog alone, and reaches the rest through that."""
    ways = [
        (f"r{n}", fogs[n % len(fogs)], rng.uniform(0.002, 0.008), _between(rng, 20, 150))
        for n in range(robots)
    ]
    for site, fog in enumerate(fogs):
        uplink = _between(rng, 100, 1000)
        ways += [(fog, cloud, rng.uniform(0.008, 0.04), uplink) for cloud in clouds]
        ways += [(fog, other, rng.uniform(0.005, 0.025), uplink) for other in fogs[:site]]
    return [
        Link(*ends, latency, mbit * _MBIT)
        for one, other, latency, mbit in ways
        for ends in ((one, other), (other, one))
    ]


def _between(rng: random.Random, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))
